use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn bytes_of(apdu: Apdu<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    apdu.write(&mut bytes);
    bytes
}

#[test]
fn frames_have_the_octets_that_the_standard_gives() {
    let frames: [(Apdu<'_>, &[u8]); 8] = [
        (Apdu::Control(Control::StartAct), &[0x68, 4, 0x07, 0, 0, 0]),
        (Apdu::Control(Control::StartCon), &[0x68, 4, 0x0b, 0, 0, 0]),
        (Apdu::Control(Control::StopAct), &[0x68, 4, 0x13, 0, 0, 0]),
        (Apdu::Control(Control::StopCon), &[0x68, 4, 0x23, 0, 0, 0]),
        (Apdu::Control(Control::TestAct), &[0x68, 4, 0x43, 0, 0, 0]),
        (Apdu::Control(Control::TestCon), &[0x68, 4, 0x83, 0, 0, 0]),
        (Apdu::Supervisory { receive: 32_767 }, &[0x68, 4, 1, 0, 0xfe, 0xff]),
        (Apdu::Information { send: 128, receive: 3, asdu: &[9] }, &[0x68, 5, 0, 1, 6, 0, 9]),
    ];
    for (apdu, bytes) in frames {
        assert_eq!(bytes_of(apdu), bytes);
        assert_eq!(Apdu::parse(bytes), Ok(Some((apdu, bytes.len()))));
    }
}

#[test]
fn a_bad_start_or_length_is_refused_without_waiting_for_more() {
    assert_eq!(Apdu::parse(b"G"), Err(FrameError::Start(b'G')));
    for length in [0, 3, 254, 255] {
        assert_eq!(Apdu::parse(&[0x68, length]), Err(FrameError::Length(length)));
    }
}

#[test]
fn a_control_field_of_no_format_is_refused() {
    let two_functions = &[0x68, 4, 0x47, 0, 0, 0][..];
    let (no_asdu, s_with_asdu) = (&[0x68, 4, 0, 0, 0, 0][..], &[0x68, 5, 1, 0, 0, 0, 9][..]);
    for bytes in [two_functions, no_asdu, s_with_asdu] {
        assert!(matches!(Apdu::parse(bytes), Err(FrameError::Control { .. })), "{bytes:02x?}");
    }
}

fn any_frame() -> impl Strategy<Value = Vec<u8>> {
    let number = || 0..SEQUENCE_MODULUS;
    prop_oneof![
        (number(), number(), vec(any::<u8>(), 1..=MAX_ASDU_LEN))
            .prop_map(|(send, receive, asdu)| bytes_of(Apdu::Information { send, receive, asdu: &asdu })),
        number().prop_map(|receive| bytes_of(Apdu::Supervisory { receive })),
        prop::sample::select(&Control::ALL[..]).prop_map(|control| bytes_of(Apdu::Control(control))),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(104), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn an_i_frame_reads_back_as_written(
        send in 0..SEQUENCE_MODULUS, receive in 0..SEQUENCE_MODULUS, asdu in vec(any::<u8>(), 1..=MAX_ASDU_LEN),
    ) {
        let apdu = Apdu::Information { send, receive, asdu: &asdu };
        let bytes = bytes_of(apdu);
        prop_assert_eq!(Apdu::parse(&bytes), Ok(Some((apdu, asdu.len() + 6))));
    }

    #[test]
    fn frames_are_the_same_however_the_stream_is_cut(frames in vec(any_frame(), 1..8), size in 1..600usize) {
        let (mut reader, mut read) = (ApduReader::default(), Vec::new());
        for segment in frames.concat().chunks(size) {
            reader.read::<FrameError>(segment, |apdu| {
                read.push(bytes_of(apdu));
                Ok(())
            })?;
        }
        prop_assert_eq!(read, frames);
    }

    #[test]
    fn a_damaged_frame_is_refused_or_read_exactly(mut bytes in any_frame(), place in 0..6usize, octet: u8) {
        bytes[place] = octet;
        if let Ok(Some((apdu, length))) = Apdu::parse(&bytes) {
            prop_assert_eq!(bytes_of(apdu), &bytes[..length]);
        }
    }
}
