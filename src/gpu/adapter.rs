//! Finding adapters.

use wgpu::DeviceType;

use super::{Gpu, GpuError};

#[derive(Clone)]
pub struct Adapter {
    adapter: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// Every adapter that can run compute shaders, the most capable kind first.
    pub fn all() -> Vec<Adapter> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let mut adapters: Vec<_> = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()))
            .into_iter()
            .filter(|adapter| {
                let flags = adapter.get_downlevel_capabilities().flags;
                flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
            })
            .map(|adapter| Adapter { info: adapter.get_info(), adapter })
            .collect();
        adapters.sort_by_key(|adapter| adapter.rank_and_kind().0);
        adapters
    }

    fn rank_and_kind(&self) -> (u8, &'static str) {
        match self.info.device_type {
            DeviceType::DiscreteGpu => (0, "discrete GPU"),
            DeviceType::IntegratedGpu => (1, "integrated GPU"),
            DeviceType::VirtualGpu => (2, "virtual GPU"),
            DeviceType::Other => (3, "unknown kind"),
            DeviceType::Cpu => (4, "software"),
        }
    }

    pub fn name(&self) -> &str {
        &self.info.name
    }

    pub fn kind(&self) -> &'static str {
        self.rank_and_kind().1
    }

    pub fn api(&self) -> String {
        self.info.backend.to_string()
    }

    pub fn is_hardware(&self) -> bool {
        !matches!(self.info.device_type, DeviceType::Cpu | DeviceType::Other)
    }

    /// The size in bytes of the largest buffer that a kernel can use.
    pub fn largest_binding(&self) -> u64 {
        let limits = self.adapter.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
    }

    pub fn open(&self) -> Result<Gpu, GpuError> {
        self.open_with(self.largest_binding())
    }

    pub(super) fn open_with(&self, largest_binding: u64) -> Result<Gpu, GpuError> {
        let own = self.adapter.limits();
        let descriptor = wgpu::DeviceDescriptor {
            required_limits: wgpu::Limits {
                max_storage_buffer_binding_size: largest_binding,
                max_buffer_size: own.max_buffer_size,
                ..wgpu::Limits::default().or_worse_values_from(&own)
            },
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(self.adapter.request_device(&descriptor))
            .map_err(|error| GpuError::Open(error.to_string()))?;
        Ok(Gpu::new(device, queue))
    }
}
