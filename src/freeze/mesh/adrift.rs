//! Paste that nothing joins to the bed. No print has any, so its heights were misread or the file is at fault.

use super::Mesh;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Adrift {
    /// Of the G-code that lays the first of it.
    pub line: u32,
    pub length: f64,
}

impl Mesh {
    pub fn adrift(&self) -> Option<Adrift> {
        let mut is_joined: Vec<_> = self.pieces.iter().map(|piece| piece.is_on_the_bed()).collect();
        let mut waiting: Vec<_> = (0..self.pieces.len()).filter(|&piece| is_joined[piece]).collect();
        while let Some(piece) = waiting.pop() {
            for (later, contact) in self.contacts_of(piece) {
                let other = if later == piece { contact.earlier as usize } else { later };
                if !std::mem::replace(&mut is_joined[other], true) {
                    waiting.push(other);
                }
            }
        }
        let loose = self.pieces.iter().zip(&is_joined).filter(|(_, is_joined)| !**is_joined).map(|(piece, _)| piece);
        let line = self.sections[loose.clone().next()?.first_section].line;
        Some(Adrift { line, length: loose.map(|piece| piece.length).sum() })
    }
}
