/* What the node says unasked: to a scheduler, and to a program that its scheduler cleans up. */
#pragma once

/* In a child process, which is no scheduler and has no transaction or test. */
void scheduling_forget_all(void);
