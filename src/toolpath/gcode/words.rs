//! One line of G-code as words.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Word {
    /// In upper case.
    pub letter: u8,
    /// `None` for a bare flag, as in `G28 X`.
    pub value: Option<f64>,
}

#[derive(Debug, PartialEq)]
pub enum Line<'a> {
    /// In the buffer that was passed.
    Words,
    /// A command that is a name, as Klipper's are.
    Named(&'a str),
}

const MOST_WORDS: usize = 256;
/// Their arguments are text, or flags that concern no one here.
const FREE_TEXT_M: &[f64] =
    &[0.0, 1.0, 16.0, 23.0, 28.0, 30.0, 32.0, 33.0, 98.0, 115.0, 117.0, 118.0, 291.0, 486.0, 550.0];
const FREE_TEXT_G: &[f64] = &[29.0, 32.0, 80.0];

/// The length of the number that starts `text`. Only a lower-case `e` with a sign is an exponent.
fn number_length(text: &[u8]) -> usize {
    let sign = usize::from(matches!(text.first(), Some(b'+' | b'-')));
    let end = sign + text[sign..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
    match text[end..] {
        [b'e', b'+' | b'-', b'0'..=b'9', ..] if end > sign => {
            end + 2 + text[end + 2..].iter().take_while(|byte| byte.is_ascii_digit()).count()
        }
        _ => end,
    }
}

/// Fills `words`, without comments, line number and checksum. An error is the cause.
pub fn split<'a>(line: &'a str, words: &mut Vec<Word>) -> Result<Line<'a>, String> {
    words.clear();
    let mut rest = line;
    loop {
        rest = rest.trim_start();
        if words.len() > MOST_WORDS {
            return Err(format!("the line has more than {MOST_WORDS} words"));
        }
        let is_in_m_code = words
            .iter()
            .rfind(|word| matches!(word.letter, b'G' | b'M') && word.value.is_some())
            .is_some_and(|word| word.letter == b'M');
        match *rest.as_bytes() {
            [] | [b';' | b'*' | b'%', ..] | [b'/', b'/', ..] => return Ok(Line::Words),
            [b'/', ..] if words.is_empty() => rest = &rest[1..],
            [b'(', ..] => {
                let mut depth = 0;
                let closes = |c: char| {
                    depth += i32::from(c == '(') - i32::from(c == ')');
                    depth == 0
                };
                rest = rest.find(closes).map_or("", |at| &rest[at + 1..]);
            }
            [b'A'..=b'Z' | b'a'..=b'z' | b'_', b'A'..=b'Z' | b'a'..=b'z' | b'_', ..] if words.is_empty() => {
                return Ok(Line::Named(rest.split(|c: char| c.is_whitespace() || c == ';').next().unwrap_or(rest)));
            }
            [letter @ (b'A'..=b'Z' | b'a'..=b'z'), ..] => {
                let after = rest[1..].trim_start();
                let (number, after) = after.split_at(number_length(after.as_bytes()));
                let word = Word {
                    letter: letter.to_ascii_uppercase(),
                    value: number.parse().ok().filter(|value: &f64| value.abs() < 1e12),
                };
                if word.value.is_none() && !number.is_empty() {
                    return if is_in_m_code {
                        Ok(Line::Words)
                    } else {
                        Err(format!("{}{number} is not a usable number", letter as char))
                    };
                }
                if word.letter != b'N' {
                    words.push(word);
                }
                let free_text = if word.letter == b'M' {
                    FREE_TEXT_M
                } else if word.letter == b'G' {
                    FREE_TEXT_G
                } else {
                    &[]
                };
                let is_m_code = word.letter == b'M';
                let is_text = |code: f64| {
                    (is_m_code && code >= 1000.0) || (free_text.contains(&code) && (is_m_code || words.len() == 1))
                };
                if word.value.is_some_and(is_text) {
                    return Ok(Line::Words);
                }
                rest = after;
            }
            _ if is_in_m_code => return Ok(Line::Words),
            [b'#' | b'[' | b'{' | b'<', ..] => return Err("variables and expressions are not evaluated".into()),
            _ => return Err(format!("{:?} does not belong in G-code", rest.chars().next().unwrap_or(' '))),
        }
    }
}
