//! Loops, conditions and subroutines. They are not run, so paste within one would be read the wrong number of times.
//!
//! RepRapFirmware's `while` and `if` end where their indentation does. LinuxCNC's `o100 repeat`, Marlin's `M808 L5`
//! and the `WHILE` of other machine tools have a line that closes them.

use crate::toolpath::gcode::Fault;

const OPENERS: &[&str] = &["WHILE", "IF", "REPEAT", "FOR", "SUB", "DO"];
const CLOSERS: &[&str] = &["ENDWHILE", "ENDIF", "ENDREPEAT", "ENDRPT", "NEXT", "ENDSUB", "END"];
const BRANCHES: &[&str] = &["ELIF", "ELSE"];
const DEEPEST: usize = 100;

struct Block {
    fault: Fault,
    /// Of its first line, if indentation ends it.
    indent: Option<usize>,
    /// Of LinuxCNC's, such as `o100`.
    label: String,
}

#[derive(Default)]
pub struct Blocks {
    open: Vec<Block>,
    /// Of the line that is being run.
    indent: usize,
}

pub fn fault(line: u32) -> Fault {
    let fix = "write out the moves that it stands for, or export the file as plain moves (G0 to G3)";
    Fault::new(line, "loops, conditions and subroutines are not run", fix)
}

impl Blocks {
    /// To be called for each line that holds a command.
    pub fn start_line(&mut self, line: &str) {
        self.indent = line.len() - line.trim_start().len();
        while self.open.pop_if(|block| block.indent.is_some_and(|indent| self.indent <= indent)).is_some() {}
    }

    pub fn open(&mut self, line: u32, is_indented: bool, label: &str) {
        if self.open.len() < DEEPEST {
            let indent = is_indented.then_some(self.indent);
            self.open.push(Block { fault: fault(line), indent, label: label.to_owned() });
        }
    }

    pub fn close(&mut self) {
        self.open.pop();
    }

    /// Follows a line that starts with a name, and returns whether it is one of control.
    pub fn follow(&mut self, name: &str, arguments: &str, line: u32) -> bool {
        let has_label = matches!(name.as_bytes(), [b'O' | b'o', b'<' | b'0'..=b'9', ..]);
        let (label, statement) = if has_label { (name, arguments) } else { ("", name) };
        let spelled = statement.split(|next: char| !next.is_ascii_alphabetic() && next != '_').next().unwrap_or("");
        let keyword = spelled.to_ascii_uppercase();
        let is_indented = !has_label && spelled != keyword;
        // In `o100 do` ... `o100 while`, the `while` is the closing line.
        let ends_do = has_label && keyword == "WHILE" && self.open.last().is_some_and(|block| block.label == label);
        if CLOSERS.contains(&keyword.as_str()) || ends_do {
            self.close();
        } else if OPENERS.contains(&keyword.as_str()) || (is_indented && BRANCHES.contains(&keyword.as_str())) {
            self.open(line, is_indented, label);
        } else {
            return BRANCHES.contains(&keyword.as_str()) || (has_label && !keyword.is_empty());
        }
        true
    }

    /// Against paste that is laid now.
    pub fn objection(&self) -> Option<&Fault> {
        self.open.first().map(|block| &block.fault)
    }
}
