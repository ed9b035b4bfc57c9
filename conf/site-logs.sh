# shellcheck shell=bash
# A part of ggap-site: finds where the agent's access_log works beside the operator's own.

# Prints what each access_log of some files logs to, if it is directly in the block $1, or with ""
# in none. Their includes are not followed.
list_access_logs() {
    local file
    for file in "${@:2}"; do
        [[ -f $file && -r $file ]] || continue
        awk -v block="$1" '
            { gsub(/\\./, "x"); gsub(/["\047]off["\047]/, "off") }
            { gsub(/"[^"]*"|\047[^\047]*\047|\$\{[^}]*\}/, "x") }
            { gsub(/[{};]/, " & "); sub(/(^|[ \t])#.*/, ""); sub(/\r$/, "") }
            { for (i = 1; i <= NF; i++) {
                if ($i == "{") blocks[++depth] = words[1]
                else if ($i == "}") depth--
                else if ($i != ";") { words[++count] = $i; continue }
                else if (words[1] == "access_log" && depth == (block != "") && blocks[depth] == block)
                    print words[2]
                count = 0
            } }' <"$file"
    done
}

# Prints the kind of block that needs the line once more, if any does: a block with an access_log
# inherits none, and "off" silences all of its block's. Takes the main file, the folder of the
# operator's lines, and an origin's folder in that.
find_log_block() {
    local own inherited
    own=$(list_access_logs "" "$2"/server*.conf "$2/$3"/server*.conf)
    inherited=$(list_access_logs http "$1" &&
        list_access_logs "" "${1%/*}"/conf.d/*.conf "$2"/http*.conf)
    if grep -qx off <<<"$own"; then
        echo location
    elif [[ -n $own ]] || grep -qx off <<<"$inherited"; then
        echo server
    fi
}
