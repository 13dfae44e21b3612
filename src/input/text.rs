//! Reading a text file as people save it.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The file's text with LF line ends, whatever its encoding.
pub fn read(path: &Path, byte_limit: u64) -> Result<String, Error> {
    decoded(path, bytes(path, byte_limit)?)
}

pub fn bytes(path: &Path, byte_limit: u64) -> Result<Vec<u8>, Error> {
    let refuse = |cause: String| Error::Input(format!("{}: {cause}", path.display()));
    let unreadable = |cause: std::io::Error| refuse(format!("cannot be read: {cause}"));
    let metadata = path.metadata().map_err(unreadable)?;
    // Opening a pipe or a device could wait for ever.
    if !metadata.is_file() {
        return Err(refuse("is not a regular file".into()));
    }
    if metadata.len() > byte_limit {
        return Err(refuse(format!("is larger than the limit of {byte_limit} bytes. Is it the right file?")));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    std::fs::File::open(path).and_then(|file| file.take(byte_limit).read_to_end(&mut bytes)).map_err(unreadable)?;
    Ok(bytes)
}

pub fn decoded(path: &Path, bytes: Vec<u8>) -> Result<String, Error> {
    decode(&bytes)
        .ok_or_else(|| Error::Input(format!("{}: is not plain text. Save it as text in UTF-8", path.display())))
}

/// Also returns the length of the byte-order mark.
pub fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    // Without a byte-order mark, UTF-16 shows by the zero half of a first ASCII character.
    let unmarked = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    };
    Encoding::for_bom(bytes).unwrap_or((unmarked, 0))
}

fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = encoding_of(bytes);
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // Some editors still end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let unified = |text: String, ending: &str| if text.contains(ending) { text.replace(ending, "\n") } else { text };
    (!text.contains('\0')).then(|| ["\r\r\n", "\r\n", "\r"].into_iter().fold(text.to_owned(), unified))
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_usual_encoding_reads_the_same() {
        let clean = "t = \"5 °C\"\nw = \"580 µm\"\n";
        let windows = clean.replace('\n', "\r\n");
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let marked = format!("\u{feff}{windows}");
        let files = [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            windows.chars().map(|character| character as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&windows, u16::to_le_bytes),
            utf16(&windows, u16::to_be_bytes),
        ];
        for file in files {
            assert_eq!(decode(&file).as_deref(), Some(clean));
        }
    }

    #[test]
    fn binary_data_is_not_text() {
        assert_eq!(decode(b"PK\x03\x04\x14\0\0\0"), None);
    }
}
