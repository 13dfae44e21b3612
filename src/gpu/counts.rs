//! What a device has been asked to do. These counts decide speed on a real GPU, and are the same on any.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub buffers: usize,
    pub pipelines: usize,
    pub dispatches: usize,
    /// Of those that hold dispatches.
    pub submits: usize,
    /// Each waits for the device.
    pub read_backs: usize,
    pub bytes_read_back: usize,
}

impl Counts {
    pub(super) fn submit(&mut self, dispatches: usize) {
        self.submits += 1;
        self.dispatches += dispatches;
    }

    pub(super) fn read_back(&mut self, bytes: usize) {
        self.read_backs += 1;
        self.bytes_read_back += bytes;
    }
}
