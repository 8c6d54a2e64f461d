/* SPDX-License-Identifier: GPL-2.0-only */
/* Programs that run in the background, one after another, with no shell. */
#ifndef MESHRAID_RUNNER_H
#define MESHRAID_RUNNER_H

struct job {
	const char *const *argv;	/* the first is the program's path */
	int input;			/* a descriptor, or -1 for none */
	unsigned int seconds;		/* after which it is killed */
	const char *occasion;		/* for messages */
};

/* Returns at once. The program gets the environment as it is now. */
void runner_start(const struct job *job);

/* Waits for the programs that are still to run. */
void runner_drain(void);

#endif
