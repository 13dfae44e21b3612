//! Compute pipelines, and submitting many dispatches at once.

use std::marker::PhantomData;
use std::num::NonZeroU64;
use std::sync::PoisonError;

use bytemuck::Pod;

use super::{Buffer, Gpu, GpuError};

/// wgpu's default alignment for dynamic offsets.
const PARAMETER_STRIDE: usize = 256;
const MAX_WORKGROUPS_PER_DIMENSION: u32 = 65_535;
/// The most dispatches in one submit.
const CAPACITY: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
}

/// The entry points of a shader, with their storage buffers. Binding 0 is a `P`, new for each dispatch.
///
/// `P` is not a uniform, because lavapipe compiles a shader anew whenever a uniform that steers a branch changes.
pub struct Kernels<'a, P> {
    gpu: &'a Gpu,
    pipelines: Vec<wgpu::ComputePipeline>,
    bindings: wgpu::BindGroup,
    parameters: Buffer,
    packed: Vec<u8>,
    /// Each dispatch's entry point and count of workgroups.
    queued: Vec<(usize, u32)>,
    parameter_type: PhantomData<P>,
}

impl<'a, P: Pod> Kernels<'a, P> {
    pub fn new(
        gpu: &'a Gpu,
        source: &'static str,
        entry_points: &[&str],
        storage: &[(&Buffer, Access)],
    ) -> Result<Self, GpuError> {
        const { assert!(size_of::<P>() <= PARAMETER_STRIDE) };
        let device = &gpu.device;
        let packed = vec![0; CAPACITY * PARAMETER_STRIDE];
        let parameters = gpu.allocate("parameters", packed.len() as u64, wgpu::BufferUsages::STORAGE);
        let (mut kinds, mut resources) = (Vec::new(), Vec::new());
        for (binding, &(buffer, access)) in (0..).zip([(&parameters, Access::Read)].iter().chain(storage)) {
            let ty = wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage { read_only: access == Access::Read },
                has_dynamic_offset: binding == 0,
                min_binding_size: None,
            };
            kinds.push(wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty,
                count: None,
            });
            let size = NonZeroU64::new(size_of::<P>() as u64).filter(|_| binding == 0);
            let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &buffer.0, offset: 0, size });
            resources.push(wgpu::BindGroupEntry { binding, resource });
        }
        let compile = || {
            let layout =
                device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &kinds });
            let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
                label: None,
                source: wgpu::ShaderSource::Wgsl(source.into()),
            });
            let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &[Some(&layout)],
                immediate_size: 0,
            });
            let pipeline = |&name: &&str| {
                device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: Some(name),
                    layout: Some(&pipeline_layout),
                    module: &module,
                    entry_point: Some(name),
                    compilation_options: Default::default(),
                    cache: None,
                })
            };
            (entry_points.iter().map(pipeline).collect(), layout)
        };
        let (pipelines, layout) =
            gpu.compiled.lock().unwrap_or_else(PoisonError::into_inner).entry(source).or_insert_with(compile).clone();
        let bindings =
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &layout, entries: &resources });
        gpu.check()?;
        let queued = Vec::with_capacity(CAPACITY);
        Ok(Kernels { gpu, pipelines, bindings, parameters, packed, queued, parameter_type: PhantomData })
    }

    /// Large counts of workgroups spill into y, so a shader must flatten its id and ignore the excess.
    pub fn queue(&mut self, entry_point: usize, parameters: P, workgroups: usize) {
        if self.queued.len() == CAPACITY {
            self.submit();
        }
        self.packed[self.queued.len() * PARAMETER_STRIDE..][..size_of::<P>()]
            .copy_from_slice(bytemuck::bytes_of(&parameters));
        self.queued.push((entry_point, workgroups as u32));
    }

    /// Starts the queued dispatches, in order, without waiting for them.
    pub fn submit(&mut self) {
        if self.queued.is_empty() {
            return;
        }
        self.gpu.write(&self.parameters, 0, &self.packed[..self.queued.len() * PARAMETER_STRIDE]);
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (index, (entry_point, workgroups)) in self.queued.drain(..).enumerate() {
            pass.set_pipeline(&self.pipelines[entry_point]);
            pass.set_bind_group(0, &self.bindings, &[(index * PARAMETER_STRIDE) as u32]);
            let rows = workgroups.div_ceil(MAX_WORKGROUPS_PER_DIMENSION).max(1);
            pass.dispatch_workgroups(workgroups.div_ceil(rows), rows, 1);
        }
        drop(pass);
        self.gpu.queue.submit([encoder.finish()]);
    }
}

/// Checks of shader source that need no device.
#[cfg(test)]
pub mod reflection {
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    /// Validates with no optional capability, then translates for Vulkan, Metal and Direct3D.
    pub fn translate_for_every_api(source: &str) {
        let module = naga::front::wgsl::parse_str(source).unwrap();
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
        naga::back::spv::write_vec(&module, &info, &Default::default(), None).unwrap();
        naga::back::msl::write_string(&module, &info, &Default::default(), &Default::default()).unwrap();
        let (options, pipeline) = Default::default();
        naga::back::hlsl::Writer::new(&mut String::new(), &options, &pipeline).write(&module, &info, None).unwrap();
    }

    /// The size of a WGSL struct, and the name and offset of each member.
    pub fn layout(source: &str, name: &str) -> (usize, Vec<(String, usize)>) {
        let module = naga::front::wgsl::parse_str(source).unwrap();
        let (_, found) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap();
        let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is no struct") };
        let members = members.iter().map(|member| (member.name.clone().unwrap(), member.offset as usize));
        (*span as usize, members.collect())
    }

    /// Asserts that a Rust struct and its WGSL namesake have the same size, members and offsets.
    #[macro_export]
    macro_rules! assert_same_layout {
        ($source:expr, $name:literal, $rust:ty, [$($member:ident),*]) => {
            let members = vec![$((stringify!($member).to_owned(), std::mem::offset_of!($rust, $member))),*];
            assert_eq!($crate::gpu::reflection::layout($source, $name), (size_of::<$rust>(), members));
        };
    }
}
