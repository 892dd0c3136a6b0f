import { computed, signal } from "@preact/signals";
import type { TripSettings } from "../background/worker.ts";
import { save, type Settings } from "./store.ts";

export const settings = signal<Settings>({
  where: "server",
  server: "",
  token: "",
  mask: "standard",
  tolerance: 1e-6,
  timeLimit: null,
  starts: 1,
});

export const pageAddress = new URL(".", location.href).href.replace(/\/$/, "");
export const serverAddress = computed(() => settings.value.server || pageAddress);

export function changeSettings(change: Partial<Settings>): void {
  settings.value = { ...settings.value, ...change };
  void save("settings", settings.value);
}

export function tripSettings(where: Settings["where"]): TripSettings {
  const { token, mask, tolerance, timeLimit, starts } = settings.value;
  const solving = { mask, tolerance, timeLimit: timeLimit ?? undefined, starts };
  return where === "server" ? { ...solving, server: serverAddress.value, token } : solving;
}
