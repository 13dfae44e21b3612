//! Lines added to a file, whose own bytes all stay.

use super::text::encoding_of;

/// `additions` are in order, each with the number of the line that it goes before. They are ASCII.
pub fn with_lines(bytes: &[u8], additions: &[(u32, String)]) -> Vec<u8> {
    let (encoding, mark) = encoding_of(bytes);
    let (size, low) = if encoding == encoding_rs::UTF_16LE {
        (2, 0)
    } else if encoding == encoding_rs::UTF_16BE {
        (2, 1)
    } else {
        (1, 0)
    };
    let unit = |character: u8| (0..size).map(move |at| if at == low { character } else { 0 });
    let is_at = |at: usize, text: &str| {
        text.bytes().flat_map(unit).enumerate().all(|(offset, byte)| bytes.get(at + offset) == Some(&byte))
    };
    let ending_at = |at: usize| ["\r\r\n", "\r\n", "\r", "\n"].into_iter().find(|ending| is_at(at, ending));
    let usual_ending = (mark..bytes.len()).step_by(size).find_map(ending_at).unwrap_or("\n");

    let (mut result, mut copied, mut at, mut line) = (Vec::with_capacity(bytes.len()), 0, mark, 1);
    for (before, text) in additions {
        while line < *before && at < bytes.len() {
            let ending = ending_at(at);
            at += size * ending.map_or(1, str::len);
            line += u32::from(ending.is_some());
        }
        result.extend(&bytes[std::mem::replace(&mut copied, at)..at]);
        // The last line may have no ending of its own.
        let opening = if line < *before { usual_ending } else { "" };
        result.extend(format!("{opening}{text}{usual_ending}").bytes().flat_map(unit));
        line = line.max(*before);
    }
    result.extend(&bytes[copied..]);
    result
}

#[cfg(test)]
mod tests {
    use super::with_lines;

    #[test]
    fn added_lines_take_the_encoding_and_the_endings_of_the_file() {
        let additions = [(2, "G4".to_owned()), (4, "M2".to_owned())];
        assert_eq!(with_lines(b"a \xb0\r\nb\nc", &additions), b"a \xb0\r\nG4\r\nb\nc\r\nM2\r\n");
        let wide = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
        assert_eq!(with_lines(&wide("\u{feff}\u{10a}\nb\nc\n"), &additions), wide("\u{feff}\u{10a}\nG4\nb\nc\nM2\n"));
    }
}
