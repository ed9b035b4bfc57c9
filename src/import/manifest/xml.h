/*
 * Untrusted XML: no DTD, so no entities; no network; bounded attributes and namespaces. Elements
 * are matched by their local names. Main thread only.
 */
#ifndef GGAP_IMPORT_MANIFEST_XML_H
#define GGAP_IMPORT_MANIFEST_XML_H

#include <libxml/tree.h>
#include <stdint.h>

#include "base/text.h"

/* For the caller to xmlFreeDoc(). NULL after an error. */
xmlDoc *xml_parse(struct text text, struct error *error);

bool xml_is(const xmlNode *node, const char *name);
size_t xml_line(const xmlNode *node);

/* These accept NULL for the element, and return NULL for what is absent. */
const xmlNode *xml_child(const xmlNode *parent, const char *name);
const xmlNode *xml_next(const xmlNode *element); /* of the same name */
const char *xml_attribute(const xmlNode *element, const char *name);

/* Without the white space around it. For the caller to free(). */
char *xml_text(const xmlNode *element);

/* These leave `value` as it is if the attribute is absent. */
bool xml_whole(const xmlNode *element, const char *name, uint64_t *value, struct error *error);
bool xml_signed(const xmlNode *element, const char *name, double *value, struct error *error);
bool xml_duration(const xmlNode *element, const char *name, double *seconds, struct error *error);

/* Says that an attribute's value is not what is `wanted`. Returns false. */
bool xml_refuse(const xmlNode *element, const char *name, const char *wanted, struct error *error);

#endif
