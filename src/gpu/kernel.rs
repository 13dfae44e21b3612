//! Compute pipelines, and submitting many dispatches at once.

use std::marker::PhantomData;
use std::num::NonZeroU64;

use bytemuck::Pod;

use super::{Buffer, Gpu, GpuError};

/// wgpu's default alignment for dynamic uniform offsets.
const PARAMETER_STRIDE: usize = 256;
const MAX_WORKGROUPS_PER_DIMENSION: u32 = 65_535;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
}

/// A shader whose binding 0 is a uniform `P`, new for each dispatch, and whose others are storage buffers.
pub struct Kernel<P> {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    parameters: Buffer,
    packed: Vec<u8>,
    parameter_type: PhantomData<P>,
}

pub struct Bindings(wgpu::BindGroup);

pub struct Dispatch<'a, P> {
    pub bindings: &'a Bindings,
    pub parameters: P,
    /// Large counts spill into y, so a shader must flatten its id and ignore the excess.
    pub workgroups: u32,
}

impl<P: Pod> Kernel<P> {
    /// `capacity` is the most dispatches that one submit may hold.
    pub fn new(gpu: &Gpu, label: &str, source: &str, storage: &[Access], capacity: usize) -> Result<Self, GpuError> {
        const { assert!(size_of::<P>() <= PARAMETER_STRIDE) };
        let entry = |binding, ty, has_dynamic_offset| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None },
            count: None,
        };
        let mut entries = vec![entry(0, wgpu::BufferBindingType::Uniform, true)];
        for (binding, &access) in (1..).zip(storage) {
            entries.push(entry(binding, wgpu::BufferBindingType::Storage { read_only: access == Access::Read }, false));
        }
        let device = &gpu.device;
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some(label), entries: &entries });
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some(label),
            source: wgpu::ShaderSource::Wgsl(source.into()),
        });
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: Some(label),
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        });
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(label),
            layout: Some(&pipeline_layout),
            module: &module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let packed = vec![0; capacity * PARAMETER_STRIDE];
        let parameters = gpu.allocate(label, packed.len() as u64, wgpu::BufferUsages::UNIFORM);
        gpu.check()?;
        Ok(Kernel { pipeline, layout, parameters, packed, parameter_type: PhantomData })
    }

    pub fn bind(&self, gpu: &Gpu, storage: &[&Buffer]) -> Bindings {
        let parameters = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &self.parameters.0,
            offset: 0,
            size: NonZeroU64::new(size_of::<P>() as u64),
        });
        let resources = std::iter::once(parameters).chain(storage.iter().map(|buffer| buffer.0.as_entire_binding()));
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        Bindings(gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        }))
    }

    /// Queues the dispatches in order, as one submit, without waiting for them.
    pub fn submit<'a>(&mut self, gpu: &Gpu, dispatches: impl IntoIterator<Item = Dispatch<'a, P>>) {
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        let mut used = 0;
        for dispatch in dispatches {
            self.packed[used..][..size_of::<P>()].copy_from_slice(bytemuck::bytes_of(&dispatch.parameters));
            pass.set_bind_group(0, &dispatch.bindings.0, &[used as u32]);
            let rows = dispatch.workgroups.div_ceil(MAX_WORKGROUPS_PER_DIMENSION).max(1);
            pass.dispatch_workgroups(dispatch.workgroups.div_ceil(rows), rows, 1);
            used += PARAMETER_STRIDE;
        }
        drop(pass);
        gpu.write(&self.parameters, &self.packed[..used]);
        gpu.queue.submit([encoder.finish()]);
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
