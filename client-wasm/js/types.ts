/** A file. Its name's extension picks the format. */
export interface Source {
  name: string;
  content: string | Uint8Array;
  /** In a workbook that is the model, the sheet whose Solver model is read. */
  sheet?: string;
}

/** A model with all that is needed to read it. */
export interface Input {
  /** `.mod`, `.nl`, `.mps`, `.qps` or `.lp`, gzipped or not; or a `.xlsx` or `.xlsm` with a Solver model. */
  model: Source;
  /** `.dat`, `.csv` or `.xlsx` for a `.mod`; `.row` and `.col` for a `.nl`. */
  data?: Source[];
  /** Other values for scalar parameters of a `.mod`. */
  parameters?: Record<string, number>;
  /** The encoding of any file that is not UTF-8, such as `windows-1250`. Otherwise it is guessed. */
  encoding?: string;
}

/** A stretch of one line. Lines and columns count characters from 1. */
export interface Place {
  line: number;
  column: number;
  length: number;
}

export type Mask = "standard" | "paper" | "none";

export interface MaskOptions {
  /** `standard` by default. */
  mask?: Mask;
  /** The relative tolerance of the check, 1e-6 by default. */
  tolerance?: number;
  /** Seconds after which the solver returns its best point so far. */
  timeLimit?: number;
  /** How many start points to try, 1 by default. */
  starts?: number;
  /** With integer variables, the share of the objective by which a plan may miss the best. */
  gap?: number;
  /** Whether such a search returns the proof that earns the claim `global`. True by default. */
  proof?: boolean;
  /** How far to look beyond the nearest optimum: not at all, for about a second, or to the gap. */
  search?: "local" | "quick" | "global";
  /** Varies what is otherwise the same from run to run on the device. */
  seed?: number;
}

export interface SolveOptions extends MaskOptions {
  /** The address of a `veilopt serve`. Without one, the solver runs in this thread. */
  server?: string;
  token?: string;
  /** The solver's public key. The job is encrypted to it, or is not sent. */
  solverKey?: string;
  /** Agrees that the job may go to the server, whatever `leaks` says of it. */
  allowLeaks?: boolean;
  /** Stops the trip, and erases the server's job. */
  signal?: AbortSignal;
  /** Hears of each stage when it begins, and again, with `seconds`, when it ends. */
  onStage?: (event: StageEvent) => void;
  /** Hears what the solver says of its iterations on the masked problem. */
  onProgress?: (progress: Progress) => void;
}

/** Why a server gave no answer. A later release may add reasons. */
export type ServerTrouble =
  /** No connection could be made, or it broke. */
  | "unreachable"
  /** A request was not answered in time. */
  | "silent"
  /** It answered with an HTTP error. */
  | "refused"
  /** The solver has no key, or lacks the one that was pinned or remembered. */
  | "key"
  /** It no longer has the job. */
  | "lost"
  /** The solve did not stop at the server's own time limit, and was ended. */
  | "time-limit"
  /** The job failed there for another reason. */
  | "failed"
  /** What it sent is no answer to this job. */
  | "unusable";

export type Stage = "read" | "key" | "mask" | "upload" | "solve" | "unmask" | "check";

export interface StageEvent {
  stage: Stage;
  seconds?: number;
  /** The size of the files, the key, the job or the answer that the stage handled. */
  bytes?: number;
  /** True of the upload. */
  encrypted?: boolean;
}

export interface Progress {
  phase: string;
  iteration: number;
  objective: number | null;
  infeasibility: number | null;
  optimality: number | null;
  seconds: number;
  /** In a search over integer variables, the model's best objective so far and its bound, unchecked. */
  search?: { best: number | null; bound: number | null };
}

/** The checked answer in the model's own names, as `veilopt solve --json` prints it. */
export interface Report {
  status: "solved" | "infeasible" | "unbounded" | "limit" | "failed" | "rejected";
  claim: "global" | "local" | "stationary" | "feasible" | null;
  message: string;
  /** What to know before relying on the verdict, such as data that the model did not use. */
  warnings: string[];
  objective: number | null;
  /** A value that no feasible point's objective is better than, and its relative distance. */
  bound: number | null;
  gap: number | null;
  /** Whether this device proved the bound. */
  bound_checked: boolean;
  /** The box that the proof covers, by the variables that had to be given a limit. Null for all points. */
  within: { name: string; lower: number | null; upper: number | null }[] | null;
  variables: VariableReport[];
  constraints: ConstraintReport[];
  check: {
    passed: boolean;
    feasible: boolean;
    feasibility: number | null;
    optimality: number | null;
    tolerance: number;
    /** The constraint that is met least well, with its violation in its own units. */
    worst: { name: string; violation: number | null } | null;
  };
  /** Whether this device proved an `infeasible` or `unbounded` status. */
  certified: boolean;
  /** Under `failed`, what the solver said, if this device could neither prove nor refute it. */
  suspected: "infeasible" | "unbounded" | null;
  /** The constraints that conflict, when the model is infeasible. */
  conflicts: string[];
  /** How many different optima passed the check. */
  optima: number;
  /** Null after `unmask`, which cannot know. */
  where: "server" | "device" | null;
  /** Why it ran there. */
  where_reason?: string | null;
  /** What left the device. Null if nothing did. */
  sent: Sent | null;
  /** The algorithm that finished, by the solver's own account. */
  method: string | null;
  iterations: number;
  /** Those of the search, if there are integer variables. */
  nodes?: number | null;
  /** The length of the search's proof as it travelled. */
  proof_bytes: number | null;
  seconds: { read: number; mask: number; solve: number; unmask: number; check: number };
}

export interface Sent {
  server: string;
  /** The public key that the job was encrypted to. */
  solver_key: string;
  bytes: number;
  /** What the holder of that key could work out. */
  leaks: LeakWarning[];
  /** Whether the server said that it had erased the job. */
  erased: boolean;
}

/** The least and the greatest value, with null for no limit. */
export type Range = [low: number | null, high: number | null];

/** Here and in a constraint, null stands for a number that is infinite or was not computed. */
export interface VariableReport {
  name: string;
  value: number;
  reduced_cost: number | null;
  /** In a solved linear model, the values of its cost for which the point stays optimal. */
  cost_range?: Range;
  /** In a least-squares fit on which no bound or constraint binds. */
  std_error?: number;
  lower: number | null;
  upper: number | null;
}

export interface ConstraintReport {
  name: string;
  value: number | null;
  /** The change of the optimal objective per unit rise of its bound; NaN if not computed. */
  dual: number;
  lower: number | null;
  upper: number | null;
  slack: number | null;
  binding: boolean;
  /** In a solved linear model, the values of its nearer bound for which `dual` holds. */
  rhs_range?: Range;
}

/** What a curious server would learn from a job and its answer. */
export interface Leaks {
  mask: Mask;
  summary: string;
  hidden: string[];
  shown: string[];
  warnings: LeakWarning[];
}

export interface LeakWarning {
  /** Such as `records`, `known_units` or `budget_row`. A later release may add kinds. */
  kind: string;
  /** The variables or constraints that it is about. */
  names: string;
  text: string;
  /** The parameters of a `.mod` that can be read. */
  data: LeakedData[];
}

export interface LeakedData {
  parameter: string;
  /** The file that gave its values; null if the model computes them. */
  file: string | null;
  /** The last subscripts that are affected, if it has several subscripts. */
  columns: string[];
}
