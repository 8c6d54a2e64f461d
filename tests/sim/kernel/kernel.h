/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A stand-in for as much of the kernel as the module uses. The Makefile points
 * every <linux/...> that the module includes at this file.
 */
#ifndef SIM_KERNEL_H
#define SIM_KERNEL_H

#include "basics.h"
#include "bits.h"
#include "lists.h"
#include "sync.h"
#include "block.h"
#include "dm.h"
#include "reboot.h"

#endif
