import { forgetServer } from "../state/servers.ts";
import { settings } from "../state/settings.ts";

export function KnownServers() {
  const servers = Object.entries(settings.value.servers ?? {});
  if (servers.length === 0) return null;
  return (
    <ul class="activity" aria-label="Known servers">
      {servers.map(([address, { solverKey, isOwn }]) => (
        <li key={address} class="note offer plain">
          <span>
            <strong>{address}</strong> {isOwn ? "gets any model without a question" : "is known"}
            {solverKey && (
              <>
                , with the key <code class="key">{solverKey}</code>
              </>
            )}
            .
          </span>
          <button type="button" onClick={() => forgetServer(address)}>
            Forget
          </button>
        </li>
      ))}
    </ul>
  );
}
