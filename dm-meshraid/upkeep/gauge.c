// SPDX-License-Identifier: GPL-2.0-only
#include <linux/jiffies.h>
#include <linux/math64.h>

#include "upkeep/gauge.h"

#define PERIOD	(5 * HZ)

void meshr_gauge_init(struct meshr_gauge *gauge)
{
	spin_lock_init(&gauge->lock);
}

void meshr_gauge_start(struct meshr_gauge *gauge)
{
	spin_lock(&gauge->lock);
	if (!gauge->running) {
		gauge->present.began = jiffies;
		gauge->present.sectors = 0;
		gauge->earlier = gauge->present;
	}
	gauge->running = true;
	spin_unlock(&gauge->lock);
}

void meshr_gauge_stop(struct meshr_gauge *gauge)
{
	spin_lock(&gauge->lock);
	gauge->running = false;
	spin_unlock(&gauge->lock);
}

void meshr_gauge_add(struct meshr_gauge *gauge, u32 sectors)
{
	spin_lock(&gauge->lock);
	if (time_after(jiffies, gauge->present.began + PERIOD)) {
		gauge->earlier = gauge->present;
		gauge->present.began = jiffies;
		gauge->present.sectors = 0;
	}
	gauge->present.sectors += sectors;
	spin_unlock(&gauge->lock);
}

u64 meshr_gauge_speed(struct meshr_gauge *gauge)
{
	u64 speed = 0;

	spin_lock(&gauge->lock);
	if (gauge->running)
		speed = div_u64((gauge->earlier.sectors + gauge->present.sectors) * HZ,
				max_t(u32, jiffies - gauge->earlier.began, 1));
	spin_unlock(&gauge->lock);
	return speed;
}
