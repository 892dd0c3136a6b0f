// What this browser knows of each server: its key, and whether the user has called it their own.

import type { KnownServer } from "veilopt/internal";
import { changeSettings, credentialsFor, settings } from "./settings.ts";

export const knownServer = (address: string): KnownServer =>
  settings.value.servers?.[address] ?? {};

/** The key that a job would be encrypted to, unless this is the first contact. */
export const keyOf = (address: string) =>
  credentialsFor(address).solverKey ?? knownServer(address).solverKey;

export function changeServer(address: string, change: KnownServer): void {
  const known = { ...knownServer(address), ...change };
  changeSettings({ servers: { ...settings.value.servers, [address]: known } });
}

export function forgetServer(address: string): void {
  const others = Object.entries(settings.value.servers ?? {}).filter(([name]) => name !== address);
  changeSettings({ servers: Object.fromEntries(others) });
}
