//! An open device: buffers, read-back and faults.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};

use bytemuck::Pod;
use wgpu::BufferUsages;

use super::GpuError;
use super::counts::Counts;

pub struct Gpu {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    /// By source, so that later runs need not compile again.
    pub(super) compiled: Mutex<HashMap<&'static str, (Vec<wgpu::ComputePipeline>, wgpu::BindGroupLayout)>>,
    /// The first fault. wgpu reports faults through callbacks, and panics if there are none.
    fault: Arc<OnceLock<GpuError>>,
    /// It may be reported after the faults that it causes.
    loss: Arc<OnceLock<GpuError>>,
    counts: Mutex<Counts>,
}

pub struct Buffer(pub(super) wgpu::Buffer);

impl Gpu {
    pub(super) fn new(device: wgpu::Device, queue: wgpu::Queue) -> Gpu {
        let (loss, fault) = (Arc::new(OnceLock::new()), Arc::new(OnceLock::new()));
        let (on_loss, on_error) = (loss.clone(), fault.clone());
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| GpuError::Lost(format!("{reason:?} {message}").trim().to_owned()));
        });
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => GpuError::OutOfMemory,
                other => GpuError::Rejected(other.to_string()),
            });
        }));
        Gpu { device, queue, compiled: Mutex::default(), fault, loss, counts: Mutex::default() }
    }

    pub(super) fn count(&self, change: impl FnOnce(&mut Counts)) {
        change(&mut self.counts.lock().unwrap_or_else(PoisonError::into_inner));
    }

    #[cfg(test)]
    pub fn counts(&self) -> Counts {
        *self.counts.lock().unwrap()
    }

    /// In bytes.
    pub fn largest_binding(&self) -> usize {
        self.device.limits().max_storage_buffer_binding_size as usize
    }

    /// Fails once anything has gone wrong on the device.
    pub fn check(&self) -> Result<(), GpuError> {
        if self.fault.get().is_some() {
            drop(self.device.poll(wgpu::PollType::Poll));
        }
        self.loss.get().or(self.fault.get()).cloned().map_or(Ok(()), Err)
    }

    pub(super) fn allocate(&self, label: &str, size: u64, usage: BufferUsages) -> Buffer {
        self.count(|counts| counts.buffers += 1);
        Buffer(self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        }))
    }

    /// A buffer that kernels can bind, of `count` zeroed elements.
    pub fn zeroed<T: Pod>(&self, label: &str, count: usize) -> Buffer {
        self.allocate(label, (count * size_of::<T>()) as u64, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    /// The same, filled with `contents`.
    pub fn storage<T: Pod>(&self, label: &str, contents: &[T]) -> Buffer {
        let buffer = self.zeroed::<T>(label, contents.len());
        self.write(&buffer, 0, contents);
        buffer
    }

    /// A buffer through which `read` brings data to the host.
    pub fn staging(&self, bytes: usize) -> Buffer {
        self.allocate("staging", bytes as u64, BufferUsages::MAP_READ)
    }

    /// From the element `first` on. Takes effect before the next submitted work.
    pub fn write<T: Pod>(&self, buffer: &Buffer, first: usize, contents: &[T]) {
        self.queue.write_buffer(&buffer.0, (first * size_of::<T>()) as u64, bytemuck::cast_slice(contents));
    }

    /// Waits for submitted work, then fills `into` from the element `first` of `source` on.
    pub fn read<T: Pod>(
        &self,
        source: &Buffer,
        first: usize,
        staging: &Buffer,
        into: &mut [T],
    ) -> Result<(), GpuError> {
        let piece = staging.0.size() as usize;
        for (index, bytes) in bytemuck::cast_slice_mut(into).chunks_mut(piece).enumerate() {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let start = first * size_of::<T>() + index * piece;
            encoder.copy_buffer_to_buffer(&source.0, start as u64, &staging.0, 0, bytes.len() as u64);
            self.fetch(encoder, staging, bytes)?;
        }
        Ok(())
    }

    fn fetch(&self, copy: wgpu::CommandEncoder, staging: &Buffer, into: &mut [u8]) -> Result<(), GpuError> {
        self.count(|counts| counts.read_back(into.len()));
        self.queue.submit([copy.finish()]);
        let (sender, receiver) = mpsc::channel();
        let range = ..into.len() as u64;
        staging.0.map_async(wgpu::MapMode::Read, range, move |result| drop(sender.send(result)));
        let polled = self.device.poll(wgpu::PollType::wait_indefinitely());
        self.check()?;
        let lost = |error: &dyn std::error::Error| GpuError::Lost(error.to_string());
        polled.map_err(|error| lost(&error))?;
        receiver.recv().map_err(|error| lost(&error))?.map_err(|error| lost(&error))?;
        into.copy_from_slice(&staging.0.get_mapped_range(range).map_err(|error| lost(&error))?);
        staging.0.unmap();
        Ok(())
    }

    /// Loses the device, as a driver reset would.
    #[cfg(test)]
    pub fn lose(&self) {
        self.device.destroy();
    }
}

#[cfg(test)]
mod tests {
    use crate::gpu::test_gpu;

    #[test]
    fn data_larger_than_the_staging_buffer_comes_back_whole() {
        let gpu = test_gpu();
        let sent: Vec<u32> = (0..1001).collect();
        let (buffer, staging) = (gpu.storage("test", &sent), gpu.staging(256));
        let mut received = vec![0; sent.len()];
        gpu.read(&buffer, 0, &staging, &mut received).unwrap();
        assert_eq!(received, sent);
    }
}
