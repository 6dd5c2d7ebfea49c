# Turns one --help text into a manual page. manual-pages sets the variables of the environment.

function escaped(text,    result, i, c) {
    result = text ~ /^[.']/ ? "\\&" : ""
    for (i = 1; i <= length(text); i++) {
        c = substr(text, i, 1)
        result = result (c in special ? special[c] : c)
    }
    return result
}

# An item of a list: an option with its value, or a command.
function item(line, term_length,    term) {
    term = substr(line, 3, term_length - 2)
    line = substr(line, term_length + 1)
    sub(/^ +/, "", line)
    print ".TP\n\\fB" escaped(term) "\\fR\n" escaped(line)
    is_in_item = 1
    needs_break = 0
}

BEGIN {
    special["\\"] = "\\e"; special["-"] = "\\-"; special["`"] = "\\(ga"; special["'"] = "\\(aq"
    print ".TH " toupper(ENVIRON["name"]) " 1 \"\" \"" ENVIRON["version"] "\"\n.nh\n.ad l"
    print ".SH NAME\n" escaped(ENVIRON["name"]) " \\- " escaped(ENVIRON["summary"])
}

NR == 1 {
    line = escaped(substr($0, length("usage: ") + 1))
    gsub(/\|/, "|\\:", line) # a long list of choices may break after any of them
    print ".SH SYNOPSIS\n" line "\n.SH DESCRIPTION"
    getline
    next
}

/^$/ { needs_break = 1; is_in_item = 0; next }

match($0, /^  --[a-z-]+( [A-Z][A-Z_:.|]*)? /) { item($0, RLENGTH - 1); next }
match($0, /^  [a-z-]+ /) && ENVIRON["name"] == "syncpt" { item($0, RLENGTH - 1); next }
/^ / && is_in_item { sub(/^ +/, ""); print escaped($0); next }

{
    if (needs_break || is_in_item)
        print ".PP"
    needs_break = is_in_item = 0
    print(/^ / ? ".EX\n" escaped($0) "\n.EE" : escaped($0))
}

END {
    print ".SH SEE ALSO"
    count = split(ENVIRON["see_also"], pages, "\n")
    for (i = 1; i <= count; i++)
        print ".BR " escaped(pages[i]) " (1)" (i < count ? "," : "")
}
