// SPDX-License-Identifier: GPL-2.0-only
/*
 * On older kernels, keeping a device means opening it again. That fails if the disk was
 * pulled or is offline, and may sleep for as long as it hangs. A reload must be able to
 * name such a disk, so tables share one handle, as they share device-mapper's own.
 */
#include <linux/slab.h>

#include "base/compat.h"
#include "member/handle.h"

struct meshr_handle {
	struct list_head link;
	unsigned int users;
	struct dm_dev dev;
	void *kept;
};

/* Guards the list and @users. It is not held while a device is opened or closed. */
static DEFINE_MUTEX(handles_lock);
static LIST_HEAD(handles);

static struct meshr_handle *share(const struct dm_dev *dev)
{
	struct meshr_handle *handle, *found = NULL;

	mutex_lock(&handles_lock);
	list_for_each_entry(handle, &handles, link)
		if (handle->dev.bdev == dev->bdev && handle->dev.mode == dev->mode)
			found = handle;
	if (found)
		found->users++;
	mutex_unlock(&handles_lock);
	return found;
}

struct meshr_handle *meshr_handle_get(struct dm_dev *dev)
{
	struct meshr_handle *handle = share(dev);
	void *kept;

	if (handle)
		return handle;
	handle = kzalloc(sizeof(*handle), GFP_KERNEL);
	kept = handle ? meshr_device_keep(dev) : ERR_PTR(-ENOMEM);
	if (IS_ERR(kept)) {
		kfree(handle);
		return ERR_PTR(PTR_ERR(kept));
	}
	handle->users = 1;
	handle->dev = *dev;
	handle->kept = kept;

	mutex_lock(&handles_lock);
	list_add(&handle->link, &handles);
	mutex_unlock(&handles_lock);
	return handle;
}

void meshr_handle_put(struct meshr_handle *handle)
{
	bool last;

	mutex_lock(&handles_lock);
	last = !--handle->users;
	if (last)
		list_del(&handle->link);
	mutex_unlock(&handles_lock);
	if (!last)
		return;
	meshr_device_drop(&handle->dev, handle->kept);
	kfree(handle);
}
