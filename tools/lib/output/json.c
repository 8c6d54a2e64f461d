// SPDX-License-Identifier: GPL-2.0-only
#include <json-c/json.h>
#include <stdio.h>

#include "lib/output/json.h"
#include "lib/system/text.h"
#include "lib/system/util.h"

static struct json_object *add(struct json_object *parent, const char *key,
			       struct json_object *value)
{
	if (key ? json_object_object_add(parent, key, value) : json_object_array_add(parent, value))
		must_have(NULL);
	return value;
}

struct json_object *json_root(void)
{
	return must_have(json_object_new_object());
}

struct json_object *json_add_object(struct json_object *parent, const char *key)
{
	return add(parent, key, json_root());
}

struct json_object *json_add_list(struct json_object *parent, const char *key)
{
	return add(parent, key, must_have(json_object_new_array()));
}

void json_add_text(struct json_object *parent, const char *key, const char *text)
{
	autofree char *valid = text ? text_utf8(text) : NULL;

	add(parent, key, valid ? must_have(json_object_new_string(valid)) : NULL);
}

void json_add_number(struct json_object *parent, const char *key, uint64_t number)
{
	add(parent, key, must_have(json_object_new_uint64(number)));
}

void json_add_flag(struct json_object *parent, const char *key, bool flag)
{
	add(parent, key, must_have(json_object_new_boolean(flag)));
}

void json_add_optional(struct json_object *parent, const char *key, int64_t number)
{
	if (number < 0)
		add(parent, key, NULL);
	else
		json_add_number(parent, key, number);
}

void json_add_known(struct json_object *parent, const char *key, const char *text)
{
	json_add_text(parent, key, *text ? text : NULL);
}

void json_add_nameplate(struct json_object *parent, struct nameplate plate)
{
	json_add_known(parent, "model", plate.model);
	json_add_known(parent, "serial", plate.serial);
	json_add_known(parent, "wwn", plate.wwn);
	json_add_known(parent, "enclosure", plate.enclosure);
	json_add_known(parent, "slot", plate.slot);
}

void json_finish(struct json_object *root)
{
	puts(json_object_to_json_string_ext(root, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
					    JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(root);
}
