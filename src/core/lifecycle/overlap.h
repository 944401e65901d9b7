/* `overlap`: a planned restart launches the new run while the old one still serves. The run that
 * is on its way out has a second slot, and member->main is always the other one.
 *
 *   stage      fact                                               next stage
 *   ---------  -------------------------------------------------  ---------------------------
 *   NONE       `rerun` is set for a service in STAGE_RUNNING      KEEPS_OLD; STAGE_STARTING
 *   KEEPS_OLD  the new run is ready                               STOPS_OLD; STAGE_RUNNING
 *              the service's stop is allowed                      STOPS_OLD; STAGE_STOPPING
 *              the old run has ended by itself                    STOPS_OLD
 *              the new run has failed, or is no longer wanted     STOPS_NEW; STAGE_RUNNING
 *   STOPS_*    its processes and its stop_command are gone        NONE
 */
#ifndef CORE_LIFECYCLE_OVERLAP_H
#define CORE_LIFECYCLE_OVERLAP_H

#include "core/member.h"

bool overlap_is_under_way(const struct member *service);
bool overlap_keeps_old_run(const struct member *service);

/* Moves the running main task to the second slot. Launch the new run next. */
void overlap_begin(struct member *service);
/* Does nothing unless the old run is being kept. */
void overlap_stop_old_run(struct member *service);
/* Makes the old run the main task again, and stops the new one. */
void overlap_fall_back(struct member *service);
/* Reports the new run's failure, and falls back. */
void overlap_fail(struct member *service, enum fault_code code, const char *message);
/* In any stage: looks after the second slot. True if something changed. */
bool overlap_advance(struct member *service);

#endif
