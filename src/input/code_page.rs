//! Text in a legacy code page, which nothing in the file names.
//!
//! Most such files are English with a few signs, such as ° and µ, and those are told by where the signs stand. For
//! words, the detector of the Firefox browser guesses the code page from the statistics of languages. It needs some
//! letters to go by: with too few, a letter that depends on the guess is marked unreadable, and is never garbled.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    EUC_KR, Encoding, GBK, ISO_8859_2, MACINTOSH, SHIFT_JIS, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257,
};

use super::text::UNREADABLE;

/// The detector reads no more than this, from the lines that are not ASCII.
const SAMPLE_BYTES: usize = 1 << 14;

/// How code pages write °C and ℃, which are often all that an export has beyond ASCII.
static CELSIUS: [(&[u8], &Encoding); 7] = [
    (b"\xa1C", MACINTOSH),
    (b"\xa1\xe3C", GBK),
    (b"\xa1\xe6", GBK),
    (b"\x81\x8bC", SHIFT_JIS),
    (b"\x81\x8e", SHIFT_JIS),
    (b"\xa1\xc6C", EUC_KR),
    (b"\xa1\xc9", EUC_KR),
];

pub fn decode(bytes: &[u8]) -> String {
    let decoded = |encoding: &'static Encoding, bytes| encoding.decode_without_bom_handling(bytes).0.into_owned();
    let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.flatten().copied().take(SAMPLE_BYTES).collect();
    if is_damaged_utf8(&sample) {
        return String::from_utf8_lossy(bytes).into_owned();
    }
    let western: Vec<char> = decoded(WINDOWS_1252, &sample).chars().collect();
    let beyond_ascii = || (0..western.len()).filter(|&at| !western[at].is_ascii());
    if beyond_ascii().all(|at| is_usual_sign(&western, at)) {
        return decoded(WINDOWS_1252, bytes);
    }
    let holds = |mark: &[u8]| {
        let is_apart = |before: u8, after: u8| before.is_ascii() && after.is_ascii() && !after.is_ascii_alphabetic();
        sample
            .windows(mark.len() + 2)
            .any(|span| span[1..].starts_with(mark) && is_apart(span[0], span[mark.len() + 1]))
    };
    if let Some((_, encoding)) = CELSIUS.iter().find(|(mark, _)| holds(mark)) {
        return decoded(encoding, bytes);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let is_western = |at: usize| is_usual_sign(&western, at) || is_usual_letter(&western, at);
    let evidence = (128..=255).filter(|byte| sample.contains(byte)).count();
    if guess != WINDOWS_1252 && evidence >= least_evidence(guess) {
        return decoded(guess, bytes);
    }
    // On a word or two the detector is no surer than the spelling, but it knows the neighbouring languages well.
    let has_rival = [WINDOWS_1250, ISO_8859_2, WINDOWS_1254].contains(&guess);
    if beyond_ascii().all(|at| is_western(at) && (!has_rival || is_french(&western[at..]))) {
        return decoded(WINDOWS_1252, bytes);
    }
    // What is usual in Windows-1252 and the same in the guessed code page is safe.
    let mut safe = [None; 256];
    for at in beyond_ascii() {
        let is_agreed = decoded(guess, &sample[at..=at]).starts_with(western[at]);
        safe[usize::from(sample[at])] = (is_western(at) && is_agreed).then_some(western[at]);
    }
    let character = |&byte: &u8| if byte.is_ascii() { Some(char::from(byte)) } else { safe[usize::from(byte)] };
    bytes.iter().map(|byte| character(byte).unwrap_or(UNREADABLE)).collect()
}

/// How many different bytes beyond ASCII make a guess sure. Whole alphabets are easily taken for one another.
fn least_evidence(guess: &'static Encoding) -> usize {
    let is_latin = [WINDOWS_1250, ISO_8859_2, WINDOWS_1254, WINDOWS_1257].contains(&guess);
    if is_latin || !guess.is_single_byte() { 5 } else { 8 }
}

/// As when a line from another program is pasted into UTF-8.
fn is_damaged_utf8(sample: &[u8]) -> bool {
    let sound: usize = sample.utf8_chunks().map(|chunk| chunk.valid().matches(|c: char| !c.is_ascii()).count()).sum();
    sound > 2 * sample.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}

fn neighbours(text: &[char], at: usize) -> [char; 2] {
    [at.wrapping_sub(1), at + 1].map(|at| text.get(at).copied().unwrap_or(' '))
}

/// Whether this is a sign of units or of typography, in its usual place. Other code pages have letters for some.
fn is_usual_sign(text: &[char], at: usize) -> bool {
    let [before, after] = neighbours(text, at);
    let is_foreign = |neighbour: char| neighbour.is_alphabetic() && !neighbour.is_ascii() && neighbour != 'µ';
    match text[at] {
        _ if is_foreign(before) && is_foreign(after) => false,
        '²' | '³' => (before.is_ascii_digit() || "mnts-¯".contains(before)) && !after.is_lowercase(),
        '¹' => "-¯–".contains(before),
        '£' => !after.is_alphabetic() && !before.is_alphabetic(),
        '¯' => "¹²³1".contains(after),
        '°' | 'º' | 'ª' | '±' | '×' | 'µ' | '©' | '®' | '™' | '§' | '€' | '‰' | '½' | '¼' | '¾' => {
            let may_join_units = "°º×µ".contains(text[at]) && !before.is_lowercase();
            let is_inside_word = before.is_alphabetic() && after.is_lowercase() && !may_join_units;
            !is_foreign(before) && !is_foreign(after) && !is_inside_word
        }
        '”' => !after.is_alphanumeric(),
        '•' | '·' | '…' => !is_foreign(after),
        '‘' | '‚' | '“' | '„' | '«' | '»' => !(before.is_alphanumeric() && after.is_alphanumeric()),
        sign => "\u{a0}–—’".contains(sign),
    }
}

/// Whether the text starts with an accented letter as French has it. The Central European code page shares é.
fn is_french(text: &[char]) -> bool {
    matches!(text, ['é', ..] | ['è', _, 'e', ..] | ['è' | 'ê', _, 'r', 'e', ..] | ['ê', 't' | 'm', 'e', ..])
}

/// Whether a Western European language would have this letter here.
fn is_usual_letter(text: &[char], at: usize) -> bool {
    let [before, after] = neighbours(text, at);
    let letters = |side: &mut dyn Iterator<Item = &char>| -> Vec<char> {
        side.take(8).take_while(|c| c.is_alphabetic()).copied().collect()
    };
    let word = [letters(&mut text[..at].iter().rev()), letters(&mut text[at..].iter())].concat();
    let accents = word.iter().filter(|letter| !letter.is_ascii()).count();
    let is_vowel = |letter: char| "aeiouy".contains(letter.to_ascii_lowercase());
    match text[at] {
        // These are Icelandic, and in the Turkish and Central European code pages they are far commoner letters.
        'ð' | 'þ' | 'ý' | 'Ð' | 'Þ' | 'Ý' => false,
        // The Central European code page has ő, ă, ń, ř, č, ć and ď for these, and other letters beside them.
        'õ' => after == 'e',
        'ã' => "oeis".contains(after) || "çh".contains(before),
        'ñ' => is_vowel(after) || !after.is_ascii(),
        'ø' if is_vowel(after) && after != 'y' => false,
        'è' | 'È' if word.len() == 1 => after == ' ' && text.get(at + 2).is_some_and(|next| next.is_alphabetic()),
        'è' if is_vowel(after) => false,
        'è' if "aeo".contains(before) => text[at..].iter().take(4).any(|&later| later == 'e'),
        'æ' if is_vowel(before) => false,
        'ï' if !after.is_alphabetic() => false,
        'ì' | 'ò' | 'ù' => !after.is_alphabetic(),
        // DOS has µ here, as in "æm".
        'æ' if !before.is_alphabetic() && after == 'm' => false,
        '¿' | '¡' => !before.is_alphabetic() && after.is_uppercase(),
        letter if word.len() == 1 => "àèéøåÀÈÉØÅ".contains(letter),
        letter => {
            letter.is_alphabetic()
                && 3 * accents <= 2 * word.len()
                && !(letter.is_lowercase() && letter != 'ß' && after.is_uppercase())
        }
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::*;

    use super::{UNREADABLE, decode};

    fn saved_and_read(text: &str, encoding: &'static Encoding) -> String {
        let (bytes, _, is_lossy) = encoding.encode(text);
        assert!(!is_lossy, "{text}");
        decode(&bytes)
    }

    #[test]
    fn signs_and_sentences_read_rightly() {
        let texts = [
            (WINDOWS_1252, "T (°C);η (mPa·s);580 µm;35 W/m²K;mm³/s;s-¹".replace('η', "eta")),
            (WINDOWS_1252, "Fließkurve, Viskosität bei 25 °C".into()),
            (WINDOWS_1252, "Pâte à l'alumine, température".into()),
            (WINDOWS_1252, "Tensão de cisalhamento".into()),
            (WINDOWS_1250, "Prędkość ścinania (1/s);Naprężenie styczne (Pa);Próbka żółta, 25 °C".into()),
            (WINDOWS_1250, "Měření tokové křivky, smykové napětí při 25 °C".into()),
            (WINDOWS_1251, "Скорость сдвига (1/с);Напряжение сдвига (Па)".into()),
            (WINDOWS_1253, "Ρυθμός διάτμησης (1/s);Διατμητική τάση (Pa)".into()),
            (WINDOWS_1254, "Kayma hızı, sıcaklık ve gerilme ölçümü, yoğun karışım".into()),
            (SHIFT_JIS, "せん断速度 (1/s),せん断応力 (Pa),温度 (℃)".into()),
            (GBK, "剪切速率 (1/s),剪切应力 (Pa),温度 (℃)".into()),
            (EUC_KR, "전단 속도 (1/s),전단 응력 (Pa)".into()),
            (GBK, "T (°C)".into()),
            (MACINTOSH, "Viskosität bei 25 °C, 580 µm".into()),
        ];
        for (encoding, text) in texts {
            assert_eq!(saved_and_read(&text, encoding), text);
        }
    }

    #[test]
    fn a_short_western_word_is_read() {
        for word in ["Pâte", "Pièce", "Boîte", "Ø 0.58 mm", "Maß", "Año", "Città", "Peça nº 2", "Jo’s “wall” – 5°"]
        {
            let line = format!("title = \"{word}\"\n");
            assert_eq!(saved_and_read(&line, WINDOWS_1252), line);
        }
    }

    #[test]
    fn a_short_word_is_right_or_marked_and_never_garbled() {
        let words = [
            (WINDOWS_1250, ["Směs 2", "Ciało", "żel", "Łódź", "Próbka główna", "mąka"]),
            (WINDOWS_1251, ["Па", "Глина", "№ 5", "Тест 1", "гель", "Опыт"]),
            (WINDOWS_1254, ["Karışım", "yoğun", "sıvı", "Şerit", "Deneme ı", "İnce"]),
            (SHIFT_JIS, ["試料", "25 ℃", "粘土", "τ (Pa)", "テスト", "壁"]),
            (GBK, ["样品", "25 ℃", "粘土", "τ (Pa)", "测试", "薄壁"]),
        ];
        for (encoding, word) in words.iter().flat_map(|(encoding, words)| words.map(|word| (*encoding, word))) {
            let line = format!("title = \"{word}\"\n");
            let read = saved_and_read(&line, encoding);
            assert!(read == line || read.contains(UNREADABLE), "{word} became {read}");
        }
        assert_eq!(decode(b"5 \xf8C, 580 \xe6m"), "5 \u{fffd}C, 580 \u{fffd}m");
    }

    #[test]
    fn a_word_whose_letters_have_western_twins_is_not_garbled() {
        let central = ["Vzorek č. 1", "Hlína č 1", "čas", "Kočka", "před", "střed", "dzień", "Pastă", "badać", "loď"];
        let words = central.map(|word| (WINDOWS_1250, word)).into_iter().chain([(MACINTOSH, "Pâte")]);
        for (encoding, word) in words {
            let read = saved_and_read(word, encoding);
            assert!(read == word || read.contains(UNREADABLE), "{word} became {read}");
        }
    }

    #[test]
    fn western_words_that_look_much_like_those_are_read() {
        for word in ["Tétraèdre", "Poème", "Fenêtre", "Højde", "Caffè", "Qui è il vaso", "pequeño", "maïs", "Træ"]
        {
            assert_eq!(saved_and_read(word, WINDOWS_1252), word);
        }
    }

    #[test]
    fn a_stray_byte_does_not_spoil_utf8() {
        assert_eq!(decode(&["γ̇ τ η ".as_bytes(), b"\xb0C"].concat()), "γ̇ τ η \u{fffd}C");
    }
}
