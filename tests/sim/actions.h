/* SPDX-License-Identifier: GPL-2.0-only */
/* The things that can happen to an array. story.c draws them at random. */
#ifndef SIM_ACTIONS_H
#define SIM_ACTIONS_H

/* faults.c: these work on a running array, and most on a stopped one too. */
void fault_death(void);
void fault_overrun(void);
void fault_hang(void);
void fault_commit(void);
void fault_path(void);
void fault_bad_sectors(void);
void fault_passing_error(void);
void fault_unwritable(void);
void fault_lie(void);
void fault_ring(void);
void fault_superblock(void);
void fault_lost_page(void);

/* lies.c: these need a running array with "verify on". */
void lie_in_a_sector(void);
void lie_in_a_request(void);
void lie_throughout(void);

/* growth.c: the first works on a stopped array too. */
void fault_heir(void);
void chore_heir(void);
void chore_reshape(void);
void chore_enlarge(void);

/* chores.c: these need a running array. */
void chore_pause(void);
void chore_verify(void);
void chore_fail(void);
void chore_bring_back(void);
void chore_replace(void);
void chore_leave_out(void);
void chore_retune(void);
void chore_switch_policy(void);
void chore_switch_verify(void);
void chore_upgrade(void);
void chore_move(void);
void chore_tag(void);
void chore_suspend(void);
void chore_restart(void);
void chore_scrub(void);
void chore_steer(void);
void chore_mistake(void);

#endif
