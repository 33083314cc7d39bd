// The shapes of what the daemon's `ui/` routes answer. Only the type checker reads this file.

/**
 * @typedef {object} Standing
 * @property {number} planned
 * @property {number} bound
 * @property {number | null} gap A share of the bound; null if infinite.
 */

/**
 * @typedef {object} Schedule
 * @property {string} name
 * @property {"broadcast" | "patrol" | "delivery"} kind
 * @property {string} strategy
 * @property {Record<string, string>} params
 * @property {{strategy: string, message: string}} [fault]
 * @property {string} slot_length Such as "0.250s".
 * @property {string} read_time
 * @property {number} next_slot
 * @property {number} committed_until
 * @property {number} lead
 * @property {boolean} reports
 * @property {number} items
 * @property {Record<"missed_slots" | "done" | "failed" | "missed" | "missed_gaps", number>} totals
 * @property {number} [achieved]
 * @property {Standing} [standing]
 * @property {{radio: string, used_slots: number, allowed_slots: number}[]} duty_uses
 * @property {{camera: string, down: boolean, held_until_slot?: number}[]} cameras_away
 * @property {string[]} access_points_down
 */

/**
 * @typedef {object} TrendPoint
 * @property {string} time
 * @property {number} slot The slots that were over by then.
 * @property {number} [achieved]
 * @property {Standing} [standing]
 * @property {number} missed_slots
 */

/** @typedef {Schedule & {trend: TrendPoint[]}} TrendedSchedule */

/**
 * @typedef {object} Station
 * @property {string} version
 * @property {number} revision
 * @property {string} config_path
 * @property {string} config_error
 * @property {string} store_error
 * @property {string} backup_error
 * @property {{strategy?: string, message: string}[]} plugin_faults
 * @property {string[]} stalled_schedules
 * @property {string[]} warnings
 * @property {TrendedSchedule[]} schedules
 */

/** @typedef {"past" | "committed" | "draft"} Stage */

/**
 * @typedef {object} Order
 * @property {string} lane
 * @property {string} item
 * @property {number} start
 * @property {number} end
 * @property {Stage} stage
 * @property {"page" | "look" | "move" | "download"} verb
 * @property {string} [mode]
 * @property {"done" | "failed" | "missed" | "cancelled"} [outcome]
 */

/**
 * @typedef {object} Broadcast Parallel arrays, with an entry for each sensor.
 * @property {number} channels
 * @property {string[]} ids
 * @property {number[]} popularity
 * @property {number[]} age_slots
 * @property {number[]} energy
 * @property {("listening" | "asleep" | "paged")[]} rest
 * @property {(number | null)[]} wake_slot
 */

/**
 * @typedef {object} Site
 * @property {string} id
 * @property {number | null} pan_deg
 * @property {number} age_slots
 * @property {number} fixed_cost
 * @property {number} staleness_cost
 * @property {number | null} max_gap
 */

/** @typedef {{cameras: {id: string, down: boolean, held: boolean}[], sites: Site[]}} Patrol */

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {number} weight
 * @property {string} state
 * @property {string | null} reason
 * @property {[number, number] | null} [at] In metres.
 * @property {[number, number] | null} [velocity] In metres a second.
 */

/**
 * @typedef {object} Delivery
 * @property {{id: string, x_m: number, y_m: number, down: boolean}[]} access_points
 * @property {{id: string, range_m: number}[]} modes
 * @property {Job[]} jobs
 * @property {Job[]} unserved
 */

/**
 * @typedef {object} Scene It also has one field that is named for its kind.
 * @property {Schedule} schedule
 * @property {number} now The fractional slot at the read.
 * @property {Order[]} orders
 */

/** @typedef {Scene & {broadcast: Broadcast}} BroadcastScene */
/** @typedef {Scene & {patrol: Patrol}} PatrolScene */
/** @typedef {Scene & {delivery: Delivery}} DeliveryScene */

/**
 * @typedef {object} Rival
 * @property {string} job
 * @property {number} [weight]
 * @property {{access_point: string, mode: string, start_slot: number, end_slot: number}} assignment
 */

/**
 * @typedef {object} Explanation
 * @property {string} item
 * @property {string} summary
 * @property {string[]} reasons
 * @property {Rival[]} rivals
 * @property {number} [period_slots]
 * @property {number} [ideal_period_slots]
 */

export {};
