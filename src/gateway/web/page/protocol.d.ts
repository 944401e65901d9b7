// The control protocol's values, for the JSDoc comments of the page. See docs/protocol.md.

interface Line { path: string; text: string; stream: string; time_ms: number; lost?: number }
interface Fault { path?: string; code: string; message: string; lines?: Line[]; problems?: string[] }
interface Exit { code?: number; signal?: number }

interface Run {
  time_ms: number; duration_ms: number; reason: string; running: boolean;
  file?: string; exit?: Exit; stopped_by?: string; error?: Fault; lines?: Line[];
}

interface Member {
  path: string; kind: string; state: string; pid: number | null; restarts: number;
  uptime_ms?: number; next_run_ms?: number; cpu_ms?: number; memory_bytes?: number;
  waiting?: { for: string; left_ms?: number };
  last_failure?: Fault; last_exit?: Exit; unhealthy?: string; status_text?: string;
  standby?: boolean; instances?: number; ports?: Record<string, number>;
  runs: Run[];
  origin: string; argv?: string[];
  processes: { pid: number; role: string; name: string; cpu_ms: number; memory_bytes: number }[];
  resources: { type: string; name: string }[];
  started_us: number | null; ready_us: number | null;
  signalled_us: number | null; gone_us: number | null;
  /** Worked out by the page. */
  cpu_percent?: number;
}

interface Answer {
  ok: boolean; error?: Fault; errors?: Fault[]; members: Member[]; lines: Line[];
  pid: number; release: string; uptime_ms: number; containment: string; config_changed: boolean;
  now_us: number; also_stopped?: string[]; still_down?: Fault[]; warnings?: string[];
  changes: { path: string; change: string; keys?: string[] }[];
  event?: string; path: string; state: string; lost?: number;
}
