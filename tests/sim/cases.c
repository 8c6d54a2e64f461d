// SPDX-License-Identifier: GPL-2.0-only
#include "cases.h"
const struct sim_case sim_cases[] = { {} };
