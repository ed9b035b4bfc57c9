#!/bin/sh
# embed.sh SOURCE_DIR FILE...: prints the C source of web_files (files.h).
# A file is taken from the build directory if it is there, and else from SOURCE_DIR.
set -eu
source_dir=$1
shift

echo '#include "web/files.h"'
index=0
for file; do
    [ -f "$file" ] || file=$source_dir/$file
    bytes=$(od -A n -v -t u1 "$file")
    echo "static const unsigned char file_${index}[] = {"
    echo "$bytes" | sed 's/[0-9][0-9]*/&,/g'
    echo '0};'
    index=$((index + 1))
done

echo 'const struct web_file web_files[] = {'
index=0
for file; do
    echo "{\"${file##*/}\", file_$index, sizeof file_$index - 1},"
    index=$((index + 1))
done
echo '{0}};'
