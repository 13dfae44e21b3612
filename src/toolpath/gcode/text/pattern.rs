//! A command that a case names, and the lines that it stands for.
//!
//! A line matches if it has the same code or name, and at least the same arguments. Case, order and the spelling of
//! numbers do not matter, so `M42 P3` matches `m042 S255 P3.0`.

use super::without_comment;
use super::words::{self, Line, Word};

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    text: String,
    /// Empty for a command that is not all words, which is matched by its pieces between spaces.
    words: Vec<Word>,
}

/// Such as `VALUE=1` and `value=1.0`.
fn is_same_piece(ours: &str, theirs: &str) -> bool {
    fn setting(piece: &str) -> Option<(&str, f64)> {
        piece.split_once('=').and_then(|(key, value)| Some((key, value.parse().ok()?)))
    }
    let settings = setting(ours).zip(setting(theirs));
    ours.eq_ignore_ascii_case(theirs)
        || settings.is_some_and(|(ours, theirs)| ours.0.eq_ignore_ascii_case(theirs.0) && ours.1 == theirs.1)
}

impl Pattern {
    /// `None` if the text holds no command.
    pub fn new(text: &str) -> Option<Pattern> {
        let (text, mut words) = (without_comment(text), Vec::new());
        match words::split(text, &mut words) {
            Ok(Line::Words) if words.is_empty() => return None,
            Ok(Line::Words) => {}
            Ok(Line::WordsAndText) if !text.contains(char::is_whitespace) => {}
            _ => words.clear(),
        }
        Some(Pattern { text: text.to_owned(), words })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// How much it asks of a line.
    pub fn detail(&self) -> usize {
        self.words.len().max(self.text.split_whitespace().count())
    }

    /// Its S, which sets the level of a pin or a pump.
    pub fn level(&self) -> Option<f64> {
        words::value(&self.words, b'S')
    }

    /// `words` are those of `line`.
    pub fn matches(&self, line: &str, words: &[Word]) -> bool {
        if !self.words.is_empty() {
            return self.words.iter().all(|word| words.contains(word));
        }
        let is_line_number = |piece: &&str| piece.strip_prefix(['N', 'n']).is_some_and(|n| n.parse::<u64>().is_ok());
        let mut ours = self.text.split_whitespace().skip_while(is_line_number);
        let mut theirs = without_comment(line).split_whitespace().skip_while(is_line_number);
        ours.next().zip(theirs.next()).is_some_and(|(ours, theirs)| is_same_piece(ours, theirs))
            && ours.all(|piece| theirs.clone().any(|other| is_same_piece(piece, other)))
    }

    pub fn matches_at_any_level(&self, words: &[Word]) -> bool {
        self.words.first().is_some_and(Word::is_code)
            && self.words.iter().all(|word| word.letter == b'S' || words.contains(word))
    }

    pub fn is_motion(&self) -> bool {
        self.words.first().is_some_and(Word::is_motion)
    }

    /// M3 or M4.
    pub fn runs_spindle(&self) -> bool {
        self.words.iter().any(|word| word.letter == b'M' && matches!(word.code(), Some(30 | 40)))
    }

    /// Takes the command out of a line that matches, and leaves any others.
    pub fn remove_from(&self, words: &mut Vec<Word>) {
        let Some(at) = words.iter().position(|word| Some(word) == self.words.first()) else {
            return words.clear();
        };
        let code = words.remove(at);
        if !code.is_code() || words.iter().any(Word::is_motion) {
            words.retain(|word| !self.words.contains(word));
        } else if code.letter == b'M' {
            let arguments = words[at..].iter().take_while(|word| !word.is_code()).count();
            words.drain(at..at + arguments);
        } else {
            words.retain(Word::is_code);
        }
    }
}
