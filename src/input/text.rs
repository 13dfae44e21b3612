//! Reading a text file as people save it.
//!
//! A byte-order mark names the encoding. Without one, the text is UTF-16 or UTF-8 if it looks so, and otherwise it is
//! in a legacy code page, which `code_page` tells. A character that cannot be told becomes [`UNREADABLE`], so that
//! it does no harm in a comment and can be refused where it matters.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::code_page;
use crate::Error;

pub const UNREADABLE: char = char::REPLACEMENT_CHARACTER;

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
    decoded_from(path, bytes, None)
}

/// `stated` is the encoding that the user gave, if any.
pub fn decoded_from(path: &Path, bytes: Vec<u8>, stated: Option<&'static Encoding>) -> Result<String, Error> {
    decode(bytes, stated)
        .ok_or_else(|| Error::Input(format!("{}: is not plain text. Save it as text in UTF-8", path.display())))
}

/// Also returns the length of the byte-order mark. A legacy code page counts as UTF-8, with which it shares ASCII.
pub fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    // Without a byte-order mark, UTF-16 shows by the zero half of a first ASCII character.
    let unmarked = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    Encoding::for_bom(bytes).unwrap_or((unmarked, 0))
}

/// UTF-8 is checked and kept where it lies, since a G-code file may be hundreds of megabytes.
fn decode(mut bytes: Vec<u8>, stated: Option<&'static Encoding>) -> Option<String> {
    let (found, mark) = encoding_of(&bytes);
    bytes.drain(..mark);
    let mut text = match stated.filter(|_| mark == 0).unwrap_or(found) {
        encoding if encoding != UTF_8 => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes)?.into_owned();
            drop(bytes);
            text
        }
        _ => String::from_utf8(bytes).unwrap_or_else(|legacy| code_page::decode(legacy.as_bytes())),
    };
    // Some editors still end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    let unified = |text: String, ending: &str| if text.contains(ending) { text.replace(ending, "\n") } else { text };
    (!text.contains('\0')).then(|| ["\r\r\n", "\r\n", "\r"].into_iter().fold(text, unified))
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
            assert_eq!(decode(file, None).as_deref(), Some(clean));
        }
    }

    #[test]
    fn binary_data_is_not_text() {
        assert_eq!(decode(b"PK\x03\x04\x14\0\0\0".into(), None), None);
    }
}
