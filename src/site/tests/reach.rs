use super::points::aggregator;
use super::*;

/// A total of -150 to 150 MW. Each sub-unit is its range and its Source Scale.
fn power(members: [(&str, &str); 2]) -> Folder {
    let row = |((range, scale), n)| format!(",B {n} ACTIVE POWER,B,{range},,MW,only:{n},{scale}\n");
    let rows: String = members.into_iter().zip(1..).map(row).collect();
    aggregator(&format!("1000,B ACTIVE POWER,B,-150,150,0.0075,MW,total\n{rows}"))
}

fn charge(second_max: u32) -> Folder {
    aggregator(&format!(
        "1000,B STATE OF CHARGE,B,0,100,0.005,%,total\n\
         ,B 1 STATE OF CHARGE,B,0,100,,%,only:1,1,3\n,B 2 STATE OF CHARGE,B,0,{second_max},,%,only:2,1,1"
    ))
}

finding_tests! {
    members_may_fill_their_total: power([("-100,100", "1"), ("-50,50", "1")]) => ;
    members_above_their_total_are_a_warning: power([("0,100", "0.001"), ("0,51", "0.001")])
        => "Warning points.csv:5: the sub-units can take this total from 0 to 151, past its range of -150 to 150";
    members_below_their_total_are_a_warning: power([("-100,1", "1"), ("-51,1", "1")])
        => "Warning points.csv:5: the sub-units can take this total from -151 to 2,";
    members_with_their_totals_range_reach_only_16_bits: power([("-150,150", "0.002"); 2]) => ;
    those_16_bits_can_be_too_much: power([("-150,150", "0.003"); 2])
        => "Warning points.csv:5: the sub-units can take this total from -196.608 to 196.602,";
    a_mean_does_not_add_its_members: charge(100) => ;
    a_mean_reaches_as_far_as_its_weights_allow: charge(200) => "Warning points.csv:5: the sub-units can take this total from 0 to 125,";
}
