//! Reads `multipart` bodies (RFC 2046), and the parameters of MIME and SIP header values.

#[derive(Debug, PartialEq, Eq)]
pub struct Part<'b> {
    /// The media type is in lower case, and has no parameters.
    pub media_type: String,
    pub body: &'b str,
}

/// Returns what stands before a header value's parameters, in lower case.
pub fn essence(value: &str) -> String {
    value.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

/// Splits `text` at each separator that is neither in quotes nor in angle brackets.
pub fn split_outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let mut is_escaped = false;
    let mut is_bracketed = false;
    let separates = move |character: char| {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' if is_quoted => is_escaped = true,
            '"' if !is_bracketed => is_quoted = !is_quoted,
            '<' | '>' if !is_quoted => is_bracketed = character == '<',
            _ => return character == separator && !is_quoted && !is_bracketed,
        }
        false
    };
    text.split(separates).map(str::trim)
}

/// Returns the value of one of a header's parameters, without its quotes. It is empty if the parameter has no value.
pub fn parameter<'v>(value: &'v str, name: &str) -> Option<&'v str> {
    let mut parameters =
        split_outside_quotes(value, ';').skip(1).map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    parameters.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim().trim_matches('"'))
}

/// Returns the parts of a body, or the body itself if it is no multipart. Lines may end in LF alone.
pub fn parts<'b>(content_type: &str, body: &'b str) -> Result<Vec<Part<'b>>, &'static str> {
    Ok(parts_with_heads(content_type, body)?.into_iter().map(|(_, part)| part).collect())
}

/// Returns the value of a header in a part's head.
pub fn header<'h>(head: &'h str, name: &str) -> Option<&'h str> {
    let mut headers = head.lines().filter_map(|line| line.split_once(':'));
    headers.rfind(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

/// Does what [`parts`] does, and also returns the text of each part's head.
pub fn parts_with_heads<'b>(content_type: &str, body: &'b str) -> Result<Vec<(&'b str, Part<'b>)>, &'static str> {
    let media_type = essence(content_type);
    if !media_type.starts_with("multipart/") {
        return Ok(vec![("", Part { media_type, body })]);
    }
    let boundary = parameter(content_type, "boundary")
        .filter(|boundary| !boundary.is_empty())
        .ok_or("The multipart body has no boundary.")?;
    let mut parts = Vec::new();
    let mut start = None;
    let mut offset = 0;
    for line in body.split_inclusive('\n') {
        let rest = line.strip_prefix("--").and_then(|rest| rest.strip_prefix(boundary)).map(str::trim_end);
        if let Some(rest @ ("" | "--")) = rest {
            parts.extend(start.and_then(|start| body.get(start..offset)).map(part));
            if rest == "--" {
                return Ok(parts);
            }
            start = Some(offset + line.len());
        }
        offset += line.len();
    }
    Err("The multipart body has no closing boundary.")
}

fn part(text: &str) -> (&str, Part<'_>) {
    let mut head_length = 0;
    for line in text.split_inclusive('\n') {
        head_length += line.len();
        if line.trim().is_empty() {
            break;
        }
    }
    let (head, body) = text.split_at_checked(head_length).unwrap_or_default();
    let media_type = essence(header(head, "Content-Type").unwrap_or("text/plain"));
    // The line break before a boundary belongs to the boundary.
    (head, Part { media_type, body: body.strip_suffix("\r\n").or(body.strip_suffix('\n')).unwrap_or(body) })
}
