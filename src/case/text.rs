//! Reading a text file as people save it.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The file's text with LF line ends, whatever its encoding.
pub fn read(path: &Path, byte_limit: u64) -> Result<String, Error> {
    let refuse = |cause: String| Error::Input(format!("{}: {cause}", path.display()));
    let unreadable = |cause: std::io::Error| refuse(format!("cannot be read: {cause}"));
    // Opening a pipe or a device could wait for ever.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(refuse("is not a regular file".into()));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(byte_limit + 1).read_to_end(&mut bytes)).map_err(unreadable)?;
    if bytes.len() as u64 > byte_limit {
        return Err(refuse(format!("is larger than the limit of {byte_limit} bytes. Is it the right file?")));
    }
    decode(&bytes).ok_or_else(|| refuse("is not plain text. Save it as text in UTF-8".into()))
}

fn decode(bytes: &[u8]) -> Option<String> {
    // Without a byte-order mark, UTF-16 shows by the zero half of a first ASCII character.
    let unmarked = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((unmarked, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // Some editors still end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    (!text.contains('\0')).then(|| text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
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
