//! One line of G-code as words. A word is a letter with its number, such as `X10`.
//!
//! The words are split by hand: real files need rules, such as `E-3.5e-05` against `X10E5` and free text after
//! M117, on which general parsers differ.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Word {
    /// In upper case.
    pub letter: u8,
    /// `None` for a bare flag, as in `G28 X`.
    pub value: Option<f64>,
    /// Whether the value is the sum of one for each drive of a mixing head, as in `E1.5:0.5`.
    pub is_sum: bool,
}

#[derive(Debug, PartialEq)]
pub enum Line<'a> {
    /// In the buffer that was passed.
    Words,
    /// The same, but the last is a code whose arguments are text, which is left out.
    WordsAndText,
    /// A command that is a name, as Klipper's are, and what follows the name.
    Named(&'a str, &'a str),
}

const MOST_WORDS: usize = 256;
/// Their arguments are text, or flags that concern no one here. So are those of M1000 and above.
const FREE_TEXT_M: &[f64] =
    &[0.0, 1.0, 16.0, 23.0, 28.0, 30.0, 32.0, 33.0, 98.0, 115.0, 117.0, 118.0, 291.0, 486.0, 550.0];
const FREE_TEXT_G: &[f64] = &[29.0, 32.0, 80.0];
/// Their numbers change the flow or the time, so a variable cannot stand in for one. Other M codes may hold anything.
const WEIGHTY_M: &[f64] = &[42.0, 220.0, 221.0];

impl Word {
    /// A G or M code's number in tenths, so that G90.1 is 901.
    pub fn code(&self) -> Option<u32> {
        self.value.filter(|code| (0.0..1e5).contains(code)).map(|code| (10.0 * code).round() as u32)
    }

    pub fn is_code(&self) -> bool {
        matches!(self.letter, b'G' | b'M') && self.value.is_some()
    }

    /// G0 to G3.
    pub fn is_motion(&self) -> bool {
        self.letter == b'G' && matches!(self.code(), Some(0 | 10 | 20 | 30))
    }

    fn is_before_text(&self, is_first: bool, rest: &str) -> bool {
        // On a machine tool, G80 often leads a line of modes.
        let is_before_mode = matches!(rest.trim_start().as_bytes(), [b'G' | b'g', b'0'..=b'9', ..]);
        match (self.letter, self.value) {
            (b'M', Some(code)) => code >= 1000.0 || FREE_TEXT_M.contains(&code),
            (b'G', Some(code)) => is_first && !is_before_mode && FREE_TEXT_G.contains(&code),
            _ => false,
        }
    }
}

/// The number of the first word with this letter.
pub fn value(words: &[Word], letter: u8) -> Option<f64> {
    words.iter().find(|word| word.letter == letter)?.value
}

pub fn has(words: &[Word], letter: u8) -> bool {
    words.iter().any(|word| word.letter == letter)
}

/// Splits off the number that starts `text`. Only a lower-case `e` with a sign is an exponent.
fn split_number(text: &str) -> (&str, &str) {
    let bytes = text.as_bytes();
    let sign = usize::from(matches!(bytes.first(), Some(b'+' | b'-')));
    let end = sign + bytes[sign..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
    text.split_at(match bytes[end..] {
        [b'e', b'+' | b'-', b'0'..=b'9', ..] if end > sign => {
            end + 2 + bytes[end + 2..].iter().take_while(|byte| byte.is_ascii_digit()).count()
        }
        _ => end,
    })
}

/// The word whose letter starts `text`, and what follows it.
fn split_word(text: &str) -> Result<(Word, &str), String> {
    let letter = text.as_bytes()[0].to_ascii_uppercase();
    let parse = |number: &str| {
        let value = number.parse().ok().filter(|value: &f64| value.abs() < 1e12);
        value.ok_or_else(|| format!("{}{number:.40} is not a usable number", char::from(letter)))
    };
    let (number, mut rest) = split_number(text[1..].trim_start());
    if number.is_empty() {
        return Ok((Word { letter, value: None, is_sum: false }, rest));
    }
    let (mut value, mut is_sum) = (parse(number)?, false);
    while let Some(list) = rest.strip_prefix(':').filter(|_| letter == b'E') {
        let (number, after) = split_number(list);
        (value, is_sum, rest) = (value + parse(number)?, true, after);
    }
    Ok((Word { letter, value: Some(value), is_sum }, rest))
}

/// What follows the comment in brackets that starts `text`. They may nest.
fn after_brackets(text: &str) -> &str {
    let mut depth = 0;
    let closes = |character: char| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        depth == 0
    };
    text.find(closes).map_or("", |at| &text[at + 1..])
}

/// Besides macros these are grbl's `$H`, a host's `@pause`, Prusa's `T?` and LinuxCNC's `o100 call`.
fn starts_with_name(text: &str) -> bool {
    let is_letter = |byte: u8| byte.is_ascii_alphabetic() || byte == b'_';
    match *text.as_bytes() {
        [b'$' | b'@', ..] | [b'T', b'?', ..] | [b'O' | b'o', b'<' | b'0'..=b'9', ..] => true,
        [first, second, ..] => is_letter(first) && is_letter(second),
        _ => false,
    }
}

/// Fills `words`, without comments, line number and checksum. An error is the cause.
pub fn split<'a>(line: &'a str, words: &mut Vec<Word>) -> Result<Line<'a>, String> {
    words.clear();
    // The M code whose arguments are being read.
    let (mut rest, mut m_code) = (line, None);
    loop {
        rest = rest.trim_start();
        if words.len() > MOST_WORDS {
            return Err(format!("the line has more than {MOST_WORDS} words"));
        }
        match *rest.as_bytes() {
            [] | [b';' | b'*' | b'%', ..] | [b'/', b'/', ..] => return Ok(Line::Words),
            [b'/', ..] if words.is_empty() => rest = &rest[1..],
            [b'(', ..] => rest = after_brackets(rest),
            _ if words.is_empty() && starts_with_name(rest) => {
                let end = rest.find(|next: char| next.is_whitespace() || next == ';').unwrap_or(rest.len());
                return Ok(Line::Named(&rest[..end], super::without_comment(&rest[end..])));
            }
            [b'A'..=b'Z' | b'a'..=b'z', ..] => {
                let word;
                (word, rest) = match split_word(rest) {
                    Err(_) if m_code.is_some() => return Ok(Line::WordsAndText),
                    found => found?,
                };
                words.extend((word.letter != b'N').then_some(word));
                if word.is_before_text(words.len() == 1, rest) {
                    return Ok(Line::WordsAndText);
                }
                if word.is_code() {
                    m_code = word.value.filter(|_| word.letter == b'M');
                }
            }
            [b'#' | b'[' | b'{' | b'<', ..] if m_code.is_none_or(|code| WEIGHTY_M.contains(&code)) => {
                return Err("variables and expressions are not evaluated".into());
            }
            _ if m_code.is_some() => return Ok(Line::WordsAndText),
            [b',', b'0'..=b'9', ..] => return Err("a number has a decimal comma, where G-code needs a point".into()),
            _ => return Err(format!("{:?} does not belong in G-code", rest.chars().next().unwrap_or(' '))),
        }
    }
}
