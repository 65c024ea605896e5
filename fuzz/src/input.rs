//! Small parts of an input, shaped so that most inputs are nearly right.

use arbitrary::{Arbitrary, Result, Unstructured};

/// Up to 255 of any value.
#[derive(Debug)]
pub struct Octets(pub Vec<u8>);

impl Arbitrary<'_> for Octets {
    fn arbitrary(input: &mut Unstructured<'_>) -> Result<Self> {
        let length = usize::from(input.arbitrary::<u8>()?).min(input.len());
        Ok(Self(input.bytes(length)?.to_vec()))
    }
}

/// Now and then, something in place of what is right.
#[derive(Debug)]
pub struct Odd<T>(pub Option<T>);

impl<'a, T: Arbitrary<'a>> Arbitrary<'a> for Odd<T> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let is_odd = input.arbitrary::<u8>()? >= 0xf0;
        is_odd.then(|| input.arbitrary()).transpose().map(Self)
    }
}

impl<T: Copy> Odd<T> {
    pub fn or(&self, right: T) -> T {
        self.0.unwrap_or(right)
    }
}

impl Odd<Octets> {
    pub fn or_octets<'a>(&'a self, right: &'a [u8]) -> &'a [u8] {
        self.0.as_ref().map_or(right, |odd| &odd.0)
    }
}

/// One of a list.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Pick(u8);

impl Pick {
    pub fn place(self, count: usize) -> usize {
        usize::from(self.0) % count.max(1)
    }

    pub fn of<T: Copy>(self, choices: &[T]) -> T {
        choices[self.place(choices.len())]
    }

    /// `bytes` as a port might hand them over.
    pub fn reads(self, bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        bytes.chunks(self.of(&[1024, 1024, 100, 7, 1]))
    }
}
