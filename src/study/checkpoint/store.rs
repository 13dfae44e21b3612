//! The files of a run's checkpoints.
//!
//! `log` grows by a record for each frame and each note. A `.checkpoint` holds the length and the checksum of the log so
//! far, and perhaps a snapshot. It starts with `MAGIC` and the format as a little-endian `u32`, and ends with the XXH3
//! of all before. Records and contents are in the postcard format.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

pub const FORMAT: u32 = 2;
const MAGIC: &[u8] = b"freezeform checkpoint\n";
const EXTENSION: &str = "checkpoint";
const LOG: &str = "log";
/// Records wait in memory up to this size, so that a short run touches no disk.
const PENDING_BYTES: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
pub struct Checkpoint<S = Kept> {
    pub fingerprint: String,
    log_length: u64,
    log_checksum: u64,
    pub snapshot: Option<S>,
}

/// A snapshot as it is stored. The formats differ in their snapshots alone, and only its kind can read one.
pub struct Kept {
    pub format: u32,
    bytes: Vec<u8>,
}

impl Kept {
    pub fn decode<S: DeserializeOwned>(&self) -> Option<S> {
        postcard::from_bytes(&self.bytes).ok()
    }
}

fn decoded(format: u32, contents: &[u8]) -> Result<Checkpoint, Fault> {
    // The snapshot comes last, so it is all that is left once the rest is read.
    let (Checkpoint::<()> { fingerprint, log_length, log_checksum, snapshot }, rest) =
        postcard::take_from_bytes(contents).map_err(|_| Fault::Damaged)?;
    let snapshot = snapshot.map(|()| Kept { format, bytes: rest.to_vec() });
    Ok(Checkpoint { fingerprint, log_length, log_checksum, snapshot })
}

pub enum Fault {
    Damaged,
    Newer(u32),
}

pub struct Store {
    pub directory: PathBuf,
    /// Of the newest checkpoint. They count from 1.
    number: u64,
    /// Of the log, with the pending records.
    length: u64,
    checksum: Xxh3,
    pending: Vec<u8>,
}

/// Passes bytes on, and sums them.
struct Summing<W>(W, Xxh3);

impl<W: Write> Write for Summing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&count| self.1.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Store {
    pub fn new(directory: PathBuf) -> Store {
        Store { directory, number: 0, length: 0, checksum: Xxh3::new(), pending: Vec::new() }
    }

    pub fn path(&self, number: u64) -> PathBuf {
        self.directory.join(format!("{number:06}.{EXTENSION}"))
    }

    /// Those of the checkpoints on disk, the newest first.
    pub fn numbers(&self) -> Vec<u64> {
        let number = |path: &Path| path.file_name()?.to_str()?.strip_suffix(EXTENSION)?.strip_suffix('.')?.parse().ok();
        let entries = fs::read_dir(&self.directory).into_iter().flatten().flatten();
        let mut numbers: Vec<u64> = entries.filter_map(|entry| number(&entry.path())).collect();
        numbers.sort_unstable_by(|a, b| b.cmp(a));
        numbers
    }

    /// Takes up the log where that checkpoint left it. Nothing on disk changes until the next write.
    pub fn open(&mut self, number: u64) -> Result<Checkpoint, Fault> {
        let bytes = fs::read(self.path(number)).map_err(|_| Fault::Damaged)?;
        let (summed, sum) = bytes.split_last_chunk().ok_or(Fault::Damaged)?;
        let body = summed.strip_prefix(MAGIC).filter(|_| xxh3_64(summed) == u64::from_le_bytes(*sum));
        let (format, contents) = body.and_then(<[u8]>::split_first_chunk).ok_or(Fault::Damaged)?;
        let checkpoint = match u32::from_le_bytes(*format) {
            known @ ..=FORMAT => decoded(known, contents)?,
            newer => return Err(Fault::Newer(newer)),
        };
        let (mut checksum, log) = (Xxh3::new(), File::open(self.directory.join(LOG)));
        let length = log.and_then(|log| io::copy(&mut log.take(checkpoint.log_length), &mut checksum)).unwrap_or(0);
        if (length, checksum.digest()) != (checkpoint.log_length, checkpoint.log_checksum) {
            return Err(Fault::Damaged);
        }
        (self.number, self.length, self.checksum) = (number, length, checksum);
        Ok(checkpoint)
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// The record at `offset` of the opened log, and the offset of the next.
    pub fn read<R: DeserializeOwned>(&self, offset: u64) -> io::Result<(R, u64)> {
        let (mut log, mut size, mut bytes) = (File::open(self.directory.join(LOG))?, [0; 8], Vec::new());
        log.seek(SeekFrom::Start(offset))?;
        log.read_exact(&mut size)?;
        log.take(u64::from_le_bytes(size)).read_to_end(&mut bytes)?;
        Ok((postcard::from_bytes(&bytes).map_err(io::Error::other)?, offset + (size.len() + bytes.len()) as u64))
    }

    pub fn append(&mut self, record: &impl Serialize) -> io::Result<()> {
        let bytes = postcard::to_stdvec(record).map_err(io::Error::other)?;
        for part in [&(bytes.len() as u64).to_le_bytes()[..], &bytes] {
            self.checksum.update(part);
            self.pending.extend(part);
            self.length += part.len() as u64;
        }
        if self.pending.len() > PENDING_BYTES { self.spill().map(drop) } else { Ok(()) }
    }

    /// What a killed run wrote after its last checkpoint is written over.
    fn spill(&mut self) -> io::Result<File> {
        fs::create_dir_all(&self.directory)?;
        let mut log = OpenOptions::new().create(true).truncate(false).write(true).open(self.directory.join(LOG))?;
        log.seek(SeekFrom::Start(self.length - self.pending.len() as u64))?;
        log.write_all(&std::mem::take(&mut self.pending))?;
        Ok(log)
    }

    /// Keeps the checkpoint before, and no other.
    pub fn save(&mut self, fingerprint: &str, snapshot: Option<impl Serialize>) -> io::Result<()> {
        self.spill()?.sync_all()?;
        let (log_length, log_checksum) = (self.length, self.checksum.digest());
        let checkpoint = Checkpoint { fingerprint: fingerprint.to_owned(), log_length, log_checksum, snapshot };
        let partial = self.directory.join("partial");
        let mut writer = BufWriter::new(Summing(File::create(&partial)?, Xxh3::new()));
        writer.write_all(&[MAGIC, &FORMAT.to_le_bytes()].concat())?;
        // The library drops the cause of a failed write, so a flush is asked to repeat it.
        let written = postcard::to_io(&checkpoint, &mut writer).map(drop);
        let Summing(mut file, sum) = writer.into_inner()?;
        written.map_err(io::Error::other)?;
        file.write_all(&sum.digest().to_le_bytes())?;
        file.sync_all()?;
        fs::rename(partial, self.path(self.number + 1))?;
        self.number += 1;
        let kept = self.number - 1..=self.number;
        self.numbers()
            .into_iter()
            .filter(|number| !kept.contains(number))
            .try_for_each(|old| fs::remove_file(self.path(old)))
    }

    /// Removes our own files alone.
    pub fn remove(&self) {
        let others = [LOG, "partial"].map(|name| self.directory.join(name));
        self.numbers()
            .into_iter()
            .map(|number| self.path(number))
            .chain(others)
            .for_each(|path| drop(fs::remove_file(path)));
        drop(fs::remove_dir(&self.directory));
    }
}
