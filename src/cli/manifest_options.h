/* The options that `import` and `publish` share. Main thread only. */
#ifndef GGAP_CLI_MANIFEST_OPTIONS_H
#define GGAP_CLI_MANIFEST_OPTIONS_H

#include "cli/submit.h"
#include "import/import.h"

/* First in the settings of both. `import` calls no daemon, and leaves `submit` as it is. */
struct manifest_options {
    struct submit_settings submit;
    struct import_settings import;
    const char *origin_ca;
};

/* clang-format off */
#define MANIFEST_OPTIONS \
    {"head", NULL, "ask the origin about files that are not here, and insist", \
     manifest_options_set_head, NULL}, \
    {"no-head", NULL, "never ask, even for a manifest given by URL", \
     manifest_options_set_no_head, NULL}, \
    {"versions", "NAME", "what shows that a file has changed", manifest_options_set_versions, \
     manifest_options_describe_versions}, \
    {"origin-ca", "FILE", "the authorities to trust for origins", manifest_options_set_origin_ca, \
     NULL}, \
    {"bandwidth", "BITS", "bits a second, for estimates where a playlist gives none", \
     manifest_options_set_bandwidth, NULL}, \
    {"whole-files", NULL, "take a file whole, not each of its byte ranges", \
     manifest_options_set_whole_files, NULL}
/* clang-format on */

remote_setter manifest_options_set_base_url, manifest_options_set_title, manifest_options_set_head,
    manifest_options_set_no_head, manifest_options_set_versions, manifest_options_set_origin_ca,
    manifest_options_set_bandwidth, manifest_options_set_whole_files;
void manifest_options_describe_versions(const void *settings, struct buffer *out);

/* Where the user's digests are remembered, for the caller to free(); NULL without a home. */
char *manifest_options_find_cache(void);

#endif
