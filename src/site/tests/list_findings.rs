use super::*;

finding_tests! {
    an_address_is_used_once: with_csv("1003,", "1002,") => "Error points.csv:15: address 1002 is also on line 14";
    a_name_is_used_once_in_any_case: with_csv("SOUTH BREAKER", "north  breaker")
        => "Error points.csv:8: the name \"AG-BFLX01 north breaker\" is also on line 7";
    a_name_is_required: with_csv("AG-BFLX01 SOUTH BREAKER", "") => "Error points.csv:8: Name is blank";
    an_address_is_a_whole_number: with_csv("1003,", "1003.5,") => "Error points.csv:15: Address \"1003.5\" is not a whole";
    an_address_with_a_thousands_mark_is_ambiguous: with_csv("1003,", "1.003,") => "Error points.csv:15: Address \"1.003\" is ambiguous";
    i7_a_gap_is_a_warning: with_csv("1003,", "1005,") => "Warning points.csv:15: address 1005 leaves a gap from 1003";
    an_address_out_of_range_is_a_warning: with_csv("1003,", "2000,") => "Warning points.csv:15: address 2000 is outside";
    m10_a_double_points_address_is_a_warning_on_mqtt: with_csv("1701,", "1800,") => "Warning points.csv:8: address 1800 is outside MQTT's";

    i5_a_scale_follows_display_max: with_csv("0.0075", "0.075")
        => "Error points.csv:12: Display Scale is 0.075, but Display Max 150 needs 0.0075 (150 / 20,000)";
    i5_a_scale_rounded_by_a_spreadsheet_is_refused: with_csv("0.025", "0.03") => "Error points.csv:15: Display Scale is 0.03, but";
    i5_a_blank_scale_is_told_its_value: with_csv("0.025", "") => "Error points.csv:15: Display Scale is blank, but Display Max 500 needs 0.025";
    i5_display_max_is_above_0: with_csv("0,500", "-500,0") => "Error points.csv:15: Display Max is 0";
    i5_display_min_fits_16_bits: with_csv("-150", "-246") => "Error points.csv:12: Display Min -246 is below -245.76";
    a_step_has_a_scale_of_1: with_csv("16,1,", "16,0.0008,") => "Error points.csv:16: Display Scale is 0.0008, but a step";
    m9_a_step_has_whole_bounds: with_csv("0,16,", "0.5,16,") => "Error points.csv:16: a step position is whole";
    a_step_past_63_is_a_warning: with_csv("0,16,", "0,64,") => "Warning points.csv:16: IEC 104 carries a step position";
    a_range_is_not_empty: with_csv("0,500", "500,500") => "Error points.csv:15: Display Min 500 to Display Max 500 is an empty range";
    a_range_is_required: with_csv("0,500", ",500") => "Error points.csv:15: Display Min is blank";
    a_range_is_finite: with_csv("0,500,0.025", "-1e308,1e308,5e303") => "Error points.csv:15: the range is too wide";
    n1_another_interval_is_a_warning: with_csv("KV,1", "KV,5") => "Warning points.csv:15: Routine Datalogging Interval (s) is 5";
    a_flag_is_yes_or_no: with_csv("Yes", "Yse") => "Error points.csv:8: Invert \"Yse\" is neither Yes nor No";

    an_unknown_outstation_suggests_the_nearest: with_csv("south:1,", "sooth:1,")
        => "Error points.csv:8: there is no outstation \"sooth\"; did you mean \"south\"?";
    a_source_has_one_of_three_forms: with_csv("south:1,", "south 1,") => "Error points.csv:8: Source \"south 1\" is not understood";
    a_node_is_1_to_254: with_csv("2/2000", "2000/2") => "Error points.csv:7: Source \"north:2000/2\" is not understood";
    an_ioa_fits_its_width: with_csv("south:1,", "south:65536,") => "Error points.csv:8: IOA 65536 is outside 0 to 65535";
    a_blank_source_needs_a_single_outstation: with_csv("south:1,", ",") => "Error points.csv:8: Source is blank";
    a_source_scale_is_not_0: with_csv("0.005", "0") => "Error points.csv:15: Source Scale is 0";
    a_defaulted_scale_is_a_warning: with_csv("0.005", "") => "Warning points.csv:15: Source Scale is blank";
    a_source_read_twice_is_a_warning: with_csv("2/6001", "2/6000") => "Warning points.csv:15: line 13 reads the same source";

    a_total_counts_a_source_once: with_csv("south:20001", "north:2/6000")
        => "Warning points.csv:14: line 13 reads", "Error points.csv:14: the total on line 12 would count this source twice";
    d8_voltage_has_no_total: with_csv("north:2/6001,0.005,340", "total") => "Error points.csv:15: \"AG-BFLX01 NORTH VOLTAGE\" cannot be a total";
    a_total_has_no_sub_unit: with_csv("01 ACTIVE", "01 ALL ACTIVE") => "Error points.csv:12: a total is named by its BMU ID and data type alone";
    a_total_is_not_inverted: with_csv("total,,,", "total,,,Yes") => "Error points.csv:12: a total takes no";
    members_have_their_totals_units: with_csv("MW,1,south", "kW,1,south")
        => "Warning points.csv:14: Units is \"kW\"", "Error points.csv:14: Units is kW, but its total on line 12 is in MW";
    a_member_with_a_mistyped_bmu_is_not_lost: with_csv("SOUTH ACTIVE POWER,AG-BFLX01", "SOUTH ACTIVE POWER,AG-BFLX1")
        => "Warning points.csv:14:", "Error points.csv:14: Name and BMU ID disagree, so the total on line 12 would leave";
    a_member_with_a_misspelt_data_type_is_not_lost: with_csv("SOUTH ACTIVE POWER", "SOUTH ACTIVE POWR")
        => "Warning points.csv:14:", "Error points.csv:14: the data type is misspelt, so the total on line 12 would leave";
    a_member_is_not_a_step: with_csv("TAP POSITION,AG-BFLX01,0,16,1,TPI", "2 ACTIVE POWER,AG-BFLX01,0,16,1,MW")
        => "Error points.csv:16: a sub-unit of the total on line 12 must be a measured value";

    an_unknown_data_type_is_a_warning: with_csv("VOLTAGE", "VOLTS") => "Warning points.csv:15: \"AG-BFLX01 NORTH VOLTS\" does not end in";
    a_data_type_in_the_other_section_is_a_warning: with_csv("SOUTH BREAKER", "SOUTH VOLTAGE") => "Warning points.csv:8: VOLTAGE belongs in";
    a_blank_bmu_is_a_warning: with_csv("VOLTAGE,AG-BFLX01", "VOLTAGE,") => "Warning points.csv:15: BMU ID is blank";

    an_unknown_column_is_a_warning: with_csv("Source,Invert", "Source,Invert,Source Notes,Date,Description")
        => "Warning points.csv:6: column \"Source Notes\" is unknown", "Warning points.csv:6:", "Warning points.csv:6:";
    a_column_is_given_once: with_csv("Source,Invert", "Source,Invert,IOA") => "Error points.csv:6: \"IOA\" is a second Address column";
    a_missing_column_is_reported_once: with_csv("Display Max", "Top")
        => "Warning points.csv:11: column \"Top\"", "Error points.csv:11: the table has no Display Max column";
    a_cell_needs_a_heading: with_csv("south:1,Yes", "south:1,,Yes") => "Error points.csv:8: \"Yes\" is under no heading";
    rows_need_headings: with_csv("Address,Name,BMU ID,Normally Open,Source,Invert", "") => "Error points.csv:7: this row has no headings";
    a_row_with_another_separator_is_not_lost: with_csv("1701,AG-BFLX01 SOUTH BREAKER,AG-BFLX01,No,south:1,Yes", "1701;X")
        => "Error points.csv:8: the row holds only \"1701;X\"";
    a_section_with_another_separator_is_not_lost: Folder::new(EXAMPLE_TOML, format!("{EXAMPLE_CSV}Binary Inputs\nIOA;Name\n1702;X"))
        => "Error points.csv:18: the row holds only", "Error points.csv:19: the row holds only";
    a_stray_quote_swallows_no_rows: with_csv("1003,", "1003,\"") => "Error points.csv:15: a quote (\") opens here";
    an_empty_file_has_no_points: Folder::new(EXAMPLE_TOML, "") => "Error points.csv:1: the file has no points";

    a_client_id_is_required: with_csv("Client ID,rtu5", "") => "Error points.csv:1: the header has no Client ID or CASDU; add";
    a_misspelt_client_id_is_pointed_out: with_csv("Client ID", "Cleint ID")
        => "Error points.csv:3: the header has no Client ID or CASDU; if \"Cleint ID\" means it";
    m3_client_id_and_casdu_agree: with_csv("rtu5\n", "rtu5\nCASDU,6") => "Error points.csv:4: CASDU gives 6, but line 3 gives 5";
    a_casdu_is_not_broadcast: with_csv("rtu5", "65535") => "Error points.csv:3: 65535 is the broadcast address";
    a_missing_version_is_a_warning: with_csv("MP Config Version,3", "") => "Warning points.csv:1: the header has no MP Config Version";
    a_version_can_be_compared: with_csv("Version,3", "Version,final") => "Warning points.csv:1: MP Config Version \"final\" is not";
    a_version_may_have_parts: with_csv("Version,3", "Version,v1.10") => ;
    a_misspelt_key_is_no_title: with_csv("MP Config Version,3\nMP Company Name,Example Flex Ltd\nClient ID,rtu5", "Cleint ID,rtu5\nMP Config Version,3\nMP Company Name,A")
        => "Error points.csv:1: the header has no Client ID or CASDU; if \"Cleint ID\" means it";
    text_that_a_spreadsheet_would_run_is_a_warning: with_csv("Example Flex Ltd", "=1+1") => "Warning points.csv:2: ";
    a_version_is_given_once: with_csv("rtu5\n", "rtu5\nMP Config Version,4") => "Error points.csv:4: MP Config Version differs from line 1";

    a_control_character_is_refused_and_shown_escaped: with_csv("SOUTH BREAKER", "\u{1b}[2J BREAKER")
        => "Error points.csv:8: Name \"AG-BFLX01 \\u{1b}[2J BREAKER\" holds a control character";
    lines_count_through_crlf_and_breaks_in_cells: Folder::new(
        EXAMPLE_TOML,
        edit(&edit(EXAMPLE_CSV, "Normally Open", "\"Normally\nOpen\""), "1003,", "\n\n1002,").replace('\n', "\r\n"),
    ) => "Error points.csv:18: address 1002 is also on line 15";
}

#[test]
fn m3_a_client_id_is_rtu_and_1_to_65535() {
    for id in ["rtu0", "rtu65536", "rtu05", "rtu", "rtu-5", "rtu+5", "unit5", "5.5", "5.000"] {
        assert_findings(
            &with_csv("rtu5", id),
            &["Error points.csv:3: Client ID must be a number from 1 to 65535"],
        );
    }
}

#[test]
fn a_near_miss_of_a_column_is_one_error() {
    for (column, typed) in [
        ("Source Scale", "Source Scael"),
        ("Source Scale", "Source Scaling"),
        ("Source Scale", "Scale"),
        ("Source Offset", "RTU Source Offset (kV)"),
        ("Source Offset", "Offset"),
        ("Display Max", "Display Maximum"),
        ("Display Min", "Display Mn"),
        ("Units", "Unit"),
    ] {
        let expected = format!("Error points.csv:11: column \"{typed}\" is close to \"{column}\"");
        assert_findings(&with_csv(column, typed), &[&expected]);
    }
    for typed in ["Inverted", "Inverse", "Invert Sign", "Inv"] {
        let expected = format!("Error points.csv:6: column \"{typed}\" is close to \"Invert\"");
        assert_findings(&with_csv("Invert", typed), &[&expected]);
    }
}

#[test]
fn text_that_is_not_a_finite_number_is_refused() {
    for cell in ["NaN", "inf", "1e999", "340 kV", "#REF!", "3.4.0", "--340", "34 0", "5%", "1e"] {
        let expected = format!("Error points.csv:15: Source Offset \"{cell}\" is not a number");
        assert_findings(&with_csv("340", cell), &[&expected]);
    }
}
