libruntime_a_SOURCES += \
	src/runtime/process/account.c src/runtime/process/account.h \
	src/runtime/process/census.c src/runtime/process/census.h \
	src/runtime/process/cgroup.c src/runtime/process/cgroup.h \
	src/runtime/process/child.c src/runtime/process/child.h \
	src/runtime/process/clone.c src/runtime/process/clone.h \
	src/runtime/process/environment.c src/runtime/process/environment.h \
	src/runtime/process/follower.c src/runtime/process/follower.h \
	src/runtime/process/handover.c src/runtime/process/handover.h \
	src/runtime/process/job.c src/runtime/process/job.h \
	src/runtime/process/keeper.c src/runtime/process/keeper.h \
	src/runtime/process/ledger.c src/runtime/process/ledger.h \
	src/runtime/process/lineage.c src/runtime/process/lineage.h \
	src/runtime/process/mark.c src/runtime/process/mark.h \
	src/runtime/process/patience.c src/runtime/process/patience.h \
	src/runtime/process/process.c src/runtime/process/process.h \
	src/runtime/process/procfs.c src/runtime/process/procfs.h \
	src/runtime/process/reaper.c src/runtime/process/reaper.h \
	src/runtime/process/record.c src/runtime/process/record.h \
	src/runtime/process/recovery.c src/runtime/process/recovery.h \
	src/runtime/process/roster.c src/runtime/process/roster.h \
	src/runtime/process/send.c src/runtime/process/send.h \
	src/runtime/process/settle.c src/runtime/process/settle.h \
	src/runtime/process/spawner.c src/runtime/process/spawner.h \
	src/runtime/process/state_repair.c \
	src/runtime/process/strays.c src/runtime/process/strays.h \
	src/runtime/process/terminal.c src/runtime/process/terminal.h
