//! Finding what a misspelt word was meant to be.

/// The candidate within a slip or two of `word`, or one that it abbreviates or extends.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = fold(word);
    let score = |candidate: &'a str| {
        let folded = fold(candidate);
        let distance = strsim::osa_distance(&word, &folded);
        let overlaps =
            word.len().min(folded.len()) >= 3 && (word.contains(&folded) || folded.contains(&word));
        (overlaps || distance <= folded.len().div_ceil(3)).then_some((distance, candidate))
    };
    candidates.into_iter().filter_map(score).min_by_key(|(distance, _)| *distance).map(|(_, best)| best)
}

/// Letters and digits alone, in lower case: what is left of a name however it is typed.
pub fn fold(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
