import path from 'node:path';
import { MaxUint256, parseEther } from 'ethers';
import { expect, test } from 'vitest';
import { apply } from '../../src/index.ts';
import { accounts, startChain } from '../support/harness.js';
import { ROOT } from '../support/project.js';

test('Uniswap V3 takes liquidity and swaps', async () => {
  const chain = await startChain();
  const { addresses, diagnostics, ...deployed } = await apply({
    manifest: path.join(ROOT, 'manifests/uniswap-v3.yaml'),
    url: chain.url,
  });
  expect(diagnostics).toEqual([]);
  const contract = (name) => deployed.contract(name, chain.wallet('deployer'));
  const send = async (sending) => expect((await chain.mined(sending)).status).toBe(1);
  for (const token of ['dollar', 'euro']) {
    for (const spender of [addresses.positions, addresses.router])
      await send(contract(token).approve(spender, MaxUint256));
  }
  const pool = contract('pool');
  const common = { fee: 100, deadline: MaxUint256 };
  const amounts = {
    amount0Desired: parseEther('1000'),
    amount1Desired: parseEther('1000'),
    amount0Min: 0,
    amount1Min: 0,
  };
  const range = { token0: await pool.token0(), token1: await pool.token1(), tickLower: -100, tickUpper: 100 };
  await send(contract('positions').mint({ ...common, ...amounts, ...range, recipient: accounts.deployer }));
  expect(await contract('positions').tokenURI(1)).toMatch(/^data:application\/json;base64,/);

  const swap = {
    tokenIn: addresses.dollar,
    tokenOut: addresses.euro,
    amountIn: parseEther('1'),
    amountOutMinimum: 0,
    sqrtPriceLimitX96: 0,
  };
  await send(contract('router').exactInputSingle({ ...common, ...swap, recipient: accounts.alice }));
  const received = await contract('euro').balanceOf(accounts.alice);
  expect(received).toBeGreaterThan(parseEther('0.999'));
  expect(received).toBeLessThan(parseEther('1'));
});
