// One controller, once untraced and once for each way to trace it.
import 'reflect-metadata';
import {
  applyDecorators,
  Body,
  CanActivate,
  Controller,
  ExecutionContext,
  Get,
  Header,
  Headers,
  HttpCode,
  Inject,
  Injectable,
  Module,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Query,
  SetMetadata,
  UseGuards,
  ValidationPipe,
} from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
import { IsInt } from 'class-validator';
import { initTracerFromEnv, register, traceAllMethods, traceMethod } from 'jaeger-client';
import { Observable, of } from 'rxjs';

register(initTracerFromEnv({ serviceName: 'nest', reporter: { flushIntervalMs: 10 } }));

@Injectable()
class RoleGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    return (
      context.switchToHttp().getRequest().headers.role === this.reflector.get('role', context.getHandler())
    );
  }
}

@Injectable()
class Stock {
  constructor(@Inject('PRICE') private readonly price: number) {}

  @traceMethod
  async priceOf(id: number): Promise<number> {
    if (id === 0) throw new NotFoundException();
    return id * this.price;
  }
}

class Order {
  @IsInt() count = 0;
}

const nothing: MethodDecorator = () => {};

function controller(path: string, above = nothing, below = nothing) {
  @Controller(path)
  class Orders {
    constructor(private readonly stock: Stock) {}

    @above
    @Get(':id')
    @UseGuards(RoleGuard)
    @SetMetadata('role', 'admin')
    @Header('x-kind', 'order')
    @below
    async find(
      @Param('id', ParseIntPipe) id: number,
      @Query('unit') unit: string,
      @Headers('role') role: string,
    ) {
      return { price: await this.stock.priceOf(id), unit, role };
    }

    // The pipe finds `Order` through the parameter's emitted type.
    @above
    @Post()
    @HttpCode(202)
    @below
    place(@Body(new ValidationPipe()) order: Order): Observable<number> {
      return of(order.count);
    }
  }
  return Orders;
}

const [Prototype, Instance] = [controller('prototype'), controller('instance')];
traceAllMethods(Prototype.prototype);

@Module({
  controllers: [
    controller('untraced'),
    controller('above', traceMethod),
    controller('below', nothing, traceMethod()),
    controller('composed', applyDecorators(traceMethod(), SetMetadata('audited', true))),
    Prototype,
    Instance,
  ],
  providers: [Stock, { provide: 'PRICE', useValue: 3 }],
})
class Shop {}

async function main(): Promise<void> {
  const app = await NestFactory.create(Shop, { logger: ['error'] });
  traceAllMethods(app.get(Instance));
  const server = await app.listen(0, '127.0.0.1');
  console.log(server.address().port);
}
main();
