export async function register() {
  if (process.env.NEXT_RUNTIME !== 'nodejs') return;
  const { VERCEL_OTEL } = process.env;
  const startVercel = async () => (await import('@vercel/otel')).registerOTel();
  if (VERCEL_OTEL === 'first') await startVercel();
  await import('./tracing.js');
  if (VERCEL_OTEL === 'last') await startVercel();
}
