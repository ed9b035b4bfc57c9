# Copies a man page, replacing these lines with what a built program's --help says:
#   @HELP PROGRAM      its synopsis, description and options
#   @COMMANDS PROGRAM  the same for each command that it lists
#   @KEYS PROGRAM      its settings, under their keys in the configuration file

function escape(text) {
    gsub(/\\/, "\\\\e", text)
    gsub(/-/, "\\\\-", text)
    gsub(/'/, "\\\\(aq", text)
    return text ~ /^\./ ? "\\&" text : text
}

function trim(text) {
    sub(/^ +/, "", text)
    return text
}

# Fills `lines` and returns their number.
function read_help(words, lines,    command, count, line) {
    command = "./" words " --help"
    while ((command | getline line) > 0)
        lines[++count] = line
    if (close(command) != 0 || !count) {
        print command " failed" >"/dev/stderr"
        exit 1
    }
    return count
}

# "  --flag VALUE  text", or "  command  text". A long label leaves only one space.
function print_entry(line,    label) {
    line = trim(line)
    if (!match(line, /^(-[A-Za-z], )?--[^ ]+( [A-Z][A-Z:=|_]*( |$))?/))
        match(line, /^[^ ]+/)
    label = substr(line, 1, RLENGTH)
    line = trim(substr(line, RLENGTH + 1))
    sub(/ $/, "", label)
    print ".TP\n\\fB" escape(label) "\\fR"
    if (line != "")
        print escape(line)
}

function print_help(words, is_command,    lines, count, i, line, in_list) {
    count = read_help(words, lines)
    print (is_command ? "" : ".SH SYNOPSIS\n") "\\fB" escape(substr(lines[1], 8)) "\\fR"
    print is_command ? ".PP" : ".SH DESCRIPTION"
    for (i = 2; i <= count; i++) {
        line = lines[i]
        if (line == "") {
            in_list = 0
        } else if (line ~ /^ +-/ || line ~ /^  [a-z]/) {
            print_entry(line)
            in_list = 1
        } else if (line ~ /^ /) {
            print ".br\n" escape(trim(line))
        } else if (line == "Options:" && !is_command) {
            print ".SH OPTIONS"
        } else {
            if (i > 3 && (in_list || lines[i - 1] == "" || line ~ /^Exit status/))
                print ".PP"
            print escape(line)
        }
    }
}

function print_commands(program,    lines, count, i, words, listing) {
    count = read_help(program, lines)
    for (i = 1; i <= count; i++) {
        if (lines[i] !~ /^ /) {
            listing = lines[i] ~ /[Cc]ommands.*:$/
        } else if (listing && split(lines[i], words, " ")) {
            print ".SS " escape(words[1])
            print_help(program " " words[1], 1)
        }
    }
}

# A setting is "  --flag VALUE  (key: default)", with its meaning on the next line.
function print_keys(program,    lines, count, i, words) {
    count = read_help(program, lines)
    for (i = 1; i < count; i++) {
        if (lines[i] !~ /^  --.*  \([a-z_.]+: .*\)$/)
            continue
        split(lines[i], words, /  \(|: |\)$/)
        print ".TP\n\\fB" escape(words[2]) "\\fR (default " escape(words[3]) ")"
        print escape(trim(lines[i + 1])) "\nFlag: " escape(trim(words[1])) "."
    }
}

$1 == "@HELP" { print_help($2, 0); next }
$1 == "@COMMANDS" { print_commands($2); next }
$1 == "@KEYS" { print_keys($2); next }
{ print }
