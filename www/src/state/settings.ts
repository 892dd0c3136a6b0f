import { computed, signal } from "@preact/signals";
import type { TripSettings } from "../background/worker.ts";
import { savedSettings, transact } from "../storage/database.ts";
import type { Choices, Credentials, Settings } from "../storage/records.ts";

const DEFAULTS: Settings = {
  where: "server",
  server: "",
  credentials: {},
  mask: "standard",
  tolerance: 1e-6,
  timeLimit: null,
  starts: 1,
  search: "quick",
  gap: 1e-4,
};

/** A change holds in this tab from the moment that it is made, before it is saved. */
const unconfirmed = signal<Partial<Settings>[]>([]);

export const settings = computed<Settings>(() =>
  unconfirmed.value.reduce<Settings>((before, change) => ({ ...before, ...change }), {
    ...DEFAULTS,
    ...savedSettings.value,
  }),
);

export const pageAddress = new URL(".", location.href).href.replace(/\/$/, "");
export const addressOf = (typed: string) => typed.trim().replace(/\/+$/, "") || pageAddress;
export const hostOf = (address: string) => new URL(address).host;
export const serverAddress = computed(() => addressOf(settings.value.server));

export function credentialsFor(address: string, from = settings.value): Credentials {
  return { token: "", ...from.credentials[address] };
}

/** Give only the fields that the user changed, so that another tab's changes to the rest stand. */
export function changeSettings(change: Partial<Settings>): void {
  unconfirmed.value = [...unconfirmed.value, change];
  void transact(async (records) => {
    records.put("settings", { ...(await records.get("settings")), ...change });
  }).then(() => (unconfirmed.value = unconfirmed.value.filter((other) => other !== change)));
}

export function choicesOf({ mask, tolerance, timeLimit, starts, search, gap }: Settings): Choices {
  return { mask, tolerance, timeLimit, starts, search, gap };
}

export function deviceSettings(from: Settings): TripSettings {
  return { ...choicesOf(from), timeLimit: from.timeLimit ?? undefined };
}

/** With the server, unless the user has chosen this device. */
export function tripSettings(from: Settings): TripSettings {
  const server = addressOf(from.server);
  if (from.where === "device") return deviceSettings(from);
  const knownKey = settings.value.servers?.[server]?.solverKey;
  return { ...deviceSettings(from), server, knownKey, ...credentialsFor(server, from) };
}
