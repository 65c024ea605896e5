//! The input of a stateful target, and the limit on the memory that it may leave in use.

use std::alloc::System;

use arbitrary::{Arbitrary, Result, Unstructured};
use cap::Cap;

const MAX_STEPS: usize = 1024;
/// Less than the steps can send, so a buffer that keeps it all is found.
const MAX_GROWTH: usize = 200 * 1024;

/// libFuzzer's own limit on allocation needs a sanitiser.
#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, 256 * 1024 * 1024);

#[derive(Debug)]
pub struct Script<Setup, Step> {
    pub setup: Setup,
    steps: Vec<Step>,
    /// Places in `steps`. A few octets can repeat the last steps, which makes a flood.
    order: Vec<usize>,
}

impl<'a, Setup: Arbitrary<'a>, Step: Arbitrary<'a>> Arbitrary<'a> for Script<Setup, Step> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let (setup, mut steps, mut order) = (input.arbitrary()?, Vec::new(), Vec::new());
        while !input.is_empty() && order.len() < MAX_STEPS {
            if let mark @ 0xf8.. = input.arbitrary::<u8>()? {
                let last = steps.len().saturating_sub(usize::from(mark % 4) + 1)..steps.len();
                order.extend(last.cycle().take(1 << (input.arbitrary::<u8>()? % 11)));
            } else {
                order.push(steps.len());
                steps.push(input.arbitrary()?);
            }
        }
        Ok(Self { setup, steps, order })
    }
}

impl<Setup, Step> Script<Setup, Step> {
    pub fn play(&self, mut take: impl FnMut(&Step)) {
        let before = HEAP.allocated();
        for &place in &self.order {
            take(&self.steps[place]);
            let growth = HEAP.allocated().saturating_sub(before);
            assert!(growth <= MAX_GROWTH, "{growth} more bytes are in use than at the start");
        }
    }
}
