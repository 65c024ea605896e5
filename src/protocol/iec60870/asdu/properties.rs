use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::tests::{all_widths, examples};
use super::*;

/// An ASDU of the right length for its type, with any contents.
fn well_sized() -> impl Strategy<Value = (Widths, Vec<u8>)> {
    (select(all_widths()), select(examples()), any::<bool>(), 1..=12usize).prop_flat_map(
        |(widths, (type_id, _, octets), sequence, count)| {
            let addresses = if sequence { 1 } else { count };
            let length = widths.header_len() - 2 + addresses * widths.ioa() + count * octets.len();
            let start = [type_id, count as u8 | u8::from(sequence) << 7];
            vec(any::<u8>(), length).prop_map(move |rest| (widths, [&start[..], &rest].concat()))
        },
    )
}

fn encode(asdu: &Asdu<'_>, widths: Widths) -> AsduBytes {
    let start = if asdu.is_sequence() { AsduWriter::sequence } else { AsduWriter::new };
    let mut writer = start(asdu.header, widths, 254).unwrap();
    asdu.objects().for_each(|object| writer.push(&object).unwrap());
    writer.finish().unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(101), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_read_is_written_back_but_for_reserved_bits((widths, bytes) in well_sized()) {
        let parsed = Asdu::parse(&bytes, widths);
        prop_assume!(!matches!(parsed, Err(DecodeError::AddressOverflow { .. })));
        let asdu = parsed.unwrap();
        let written = encode(&asdu, widths);
        prop_assert_eq!(written.len(), bytes.len());
        prop_assert!(written.iter().zip(&bytes).all(|(written, read)| written & !read == 0));
        let again = Asdu::parse(&written, widths).unwrap();
        prop_assert_eq!(again.header, asdu.header);
        // As text, since NaN differs from itself.
        let text = |asdu: Asdu<'_>| format!("{:?}", asdu.objects().collect::<Vec<_>>());
        prop_assert_eq!(text(again), text(asdu));
    }

    #[test]
    fn an_asdu_that_is_cut_or_padded_is_refused((widths, mut bytes) in well_sized(), length in 0..300usize) {
        prop_assume!(length != bytes.len());
        bytes.resize(length, 0);
        prop_assert!(Asdu::parse(&bytes, widths).is_err());
    }

    #[test]
    fn any_octets_in_any_widths_give_every_object_or_an_error(
        bytes in prop_oneof![vec(any::<u8>(), 0..300), well_sized().prop_map(|(_, bytes)| bytes)],
    ) {
        for widths in all_widths() {
            if let Ok(asdu) = Asdu::parse(&bytes, widths) {
                prop_assert_eq!(asdu.objects().filter(|object| object.address <= widths.max_ioa()).count(), asdu.count());
            }
            if let Ok(header) = Header::parse(&bytes, widths) {
                prop_assert_eq!(&*AsduWriter::mirror(&bytes, header, widths), &bytes[..bytes.len().min(254)]);
            }
        }
    }
}
