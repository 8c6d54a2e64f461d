// SPDX-License-Identifier: GPL-2.0-only
#include <linux/sched.h>
#include <linux/slab.h>

#include "base/plug.h"

struct blk_plug_cb *meshr_check_plugged(blk_plug_cb_fn unplug, void *data, size_t bytes)
{
	struct blk_plug_cb *callback;

	if (!current->plug)
		return NULL;
	list_for_each_entry(callback, &current->plug->cb_list, list)
		if (callback->data == data && callback->callback == unplug)
			return callback;

	callback = kzalloc(bytes, GFP_NOWAIT | __GFP_NOWARN);
	if (!callback)
		return NULL;
	callback->callback = unplug;
	callback->data = data;
	list_add_tail(&callback->list, &current->plug->cb_list);
	return callback;
}
