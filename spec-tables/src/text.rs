//! Helpers for text that comes from users.

use std::borrow::Cow;
use std::fmt::Write;

/// The candidate that `typed` most likely meant, if any is close.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(200).collect();
    candidates
        .into_iter()
        .map(|candidate| {
            let lower: String = candidate.to_lowercase().chars().take(200).collect();
            let inside = if typed.len() >= 3 && lower.contains(&typed) { 0.7 } else { 0.0 };
            (strsim::normalized_damerau_levenshtein(&typed, &lower).max(inside), candidate)
        })
        .filter(|(score, _)| *score >= 0.5)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|(_, candidate)| candidate)
}

/// "; did you mean `x`?", or nothing when no candidate is close.
pub fn did_you_mean<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    closest(typed, candidates).map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}

/// `text` with control and direction-changing characters spelled out, so that a terminal, a page
/// or an XML parser shows them and does not obey them.
pub fn printable(text: &str) -> Cow<'_, str> {
    let hidden = |c: char| {
        c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
    };
    if !text.contains(hidden) {
        return Cow::Borrowed(text);
    }
    let mut out = String::new();
    for c in text.chars() {
        if hidden(c) {
            let _ = write!(out, "{}", c.escape_default());
        } else {
            out.push(c);
        }
    }
    Cow::Owned(out)
}

/// At most 60 characters of some input, to quote in a message.
pub fn excerpt(bytes: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&bytes[..bytes.len().min(60)]);
    format!("{}{}", printable(&shown), if bytes.len() > 60 { "…" } else { "" })
}

/// "1 read", "2 reads".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A whole number in decimal, as `0x1F`, or as `1Fh`.
pub fn integer(text: &str) -> Option<u64> {
    let text = text.trim().replace('_', "");
    let hex = text.strip_prefix("0x").or(text.strip_prefix("0X")).or(text.strip_suffix(['h', 'H']));
    hex.map_or_else(|| text.parse().ok(), |digits| u64::from_str_radix(digits, 16).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_what_is_close() {
        assert_eq!(closest("lh28f32s5", ["LH28F320S5", "LRS1329A"]), Some("LH28F320S5"));
        assert_eq!(closest("banana", ["LH28F320S5", "LRS1329A"]), None);
    }

    #[test]
    fn escapes_are_spelled_out() {
        assert_eq!(printable("a\x1b[31m\u{202E}µ"), "a\\u{1b}[31m\\u{202e}µ");
    }
}
