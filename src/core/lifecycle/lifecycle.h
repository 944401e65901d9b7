/* The files that implement the state machine at the top of core/member.h. A function that runs a
 * stage returns true if the member has moved on, and false if it has to wait. */
#ifndef CORE_LIFECYCLE_LIFECYCLE_H
#define CORE_LIFECYCLE_LIFECYCLE_H

#include "core/lifecycle/run_result.h"

/* step.c: takes the member through as many stages as it can now. */
void step_member(struct member *member);

/* stage.c: the changes that scopes, services and jobs share. */

void stage_enter_starting(struct member *member);
/* `stage` is STAGE_RUNNING or STAGE_DONE. */
void stage_enter_ready(struct member *member, enum stage stage);
/* Lets the members after it start. */
void stage_unblock_next(struct member *member);
/* The same for a member that is not up and will be tried again. Wakes its dependents. */
void stage_pass_over(struct member *member);
/* Has the host release the sockets, watchers and log that the member holds across its restarts. */
void stage_close(struct member *member);
/* The member itself, or one that has been passed over in it if it is a wanted scope: a wanted pool
 * is active although its instances fail. */
const struct member *stage_part_to_await(const struct member *member);
/* A member that it needs and that is not up, or NULL. One that will not come up is preferred. */
const struct member *stage_unmet_need(const struct member *member);

/* service.c: a service or job from its launch to the end of its run. */

void service_start(struct member *service);
/* STAGE_STARTING and STAGE_RUNNING. */
bool service_run(struct member *service);
/* Its run is over and cleaned up, and no other follows for now. */
void service_enter_done(struct member *service);
/* STAGE_DONE. */
bool service_await_trigger(struct member *service);
/* A reload has changed its spec without a restart: resets the probes and timers that differ. */
void service_follow_spec(struct member *service, const struct spec_node *before);

/* monitor.c: readiness, the health check and the watchdog. */

void monitor_begin_start(struct member *service);
void monitor_reset_probe(struct member *service);
/* Call in each step of a start, once the exec has succeeded. */
bool monitor_sees_ready(struct member *service);
/* Why the last probe failed, or "". */
const char *monitor_last_failure(const struct member *service);
void monitor_begin_run(struct member *service);
/* Call in each step of a run. If the health check or the watchdog has given up, says why. */
bool monitor_sees_trouble(struct member *service, enum fault_code *code, struct error *trouble);
void monitor_end(struct member *service);

/* exit_policy.c: what the end of a run means to the member, its siblings and its scopes. */

/* Sets member->result, and stops whatever must stop with the member. `code` and `message` are
 * reported only if the run has failed. */
void exit_policy_end_run(struct member *member, enum run_end end, enum fault_code code,
                         const char *message);
/* A leader that was stopped still ends its scope, or gives the scope its exit status. */
void exit_policy_leader_is_down(struct member *leader);

/* teardown.c: from an allowed stop to STAGE_CLEANING. */

/* Whether a stop is pending and has nothing left to wait for. */
bool teardown_is_allowed(struct member *member);
/* Stop the main task or the retiring one. The second is true when it has sent SIGKILL. */
void teardown_begin_run(struct task *run);
bool teardown_advance_run(struct task *run);
/* These enter STAGE_STOPPING. */
void teardown_begin_service(struct member *service);
void teardown_begin_scope(struct member *scope);
/* These run STAGE_STOPPING. */
bool teardown_advance_service(struct member *service);
/* The grace of the stop under way, from main.stop.since on. */
usec_t teardown_grace(const struct member *service);
bool teardown_advance_scope(struct member *scope);
void teardown_begin_cleaning(struct member *member);
/* In any stage: forces the stop of a scope that has passed its `deadline`. */
bool teardown_check_deadline(struct member *scope);
/* In any stage: releases a main task that survived SIGKILL, once its processes are gone. */
bool teardown_release_unkillable(struct member *service);

#endif
