/* SPDX-License-Identifier: GPL-2.0-only */
/* Building JSON with json-c. Each call adds to an object, or with a NULL key to a list. */
#ifndef MESHRAID_JSON_H
#define MESHRAID_JSON_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/system/nameplate.h"

struct json_object;

struct json_object *json_root(void);
struct json_object *json_add_object(struct json_object *parent, const char *key);
struct json_object *json_add_list(struct json_object *parent, const char *key);

/* Any bytes will do; NULL is null. */
void json_add_text(struct json_object *parent, const char *key, const char *text);
void json_add_number(struct json_object *parent, const char *key, uint64_t number);
void json_add_flag(struct json_object *parent, const char *key, bool flag);

/* A negative number is null. */
void json_add_optional(struct json_object *parent, const char *key, int64_t number);

/* Empty text is null. */
void json_add_known(struct json_object *parent, const char *key, const char *text);

/* A key for each field. */
void json_add_nameplate(struct json_object *parent, struct nameplate plate);

/* Prints and frees. */
void json_finish(struct json_object *root);

#endif
